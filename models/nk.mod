// A small New Keynesian model, in percent a quarter. It runs on the sets demo, us and sw07.
//
//     jaxinfl solve models/nk.mod
//     jaxinfl fit models/nk.mod --start 1985Q1
//     jaxinfl fit models/nk.mod --start 1985Q1 --beliefs ar2

var
    pinfobs (long_name = 'Inflation')
    dy      (long_name = 'Output growth')
    robs    (long_name = 'Interest rate')
    x       (long_name = 'Output gap')
    pi r
    g       (long_name = 'Demand')
    u       (long_name = 'Cost pressure')
;
varexo e_g e_u e_r e_z;

parameters
    beta    $\beta$       (long_name = 'Discount factor')
    sigma   $\sigma$      (long_name = 'Inverse elasticity of intertemporal substitution')
    h       $h$           (long_name = 'Habit')
    kappa   $\kappa$      (long_name = 'Slope of the Phillips curve')
    iota    $\iota$       (long_name = 'Indexation')
    phi_pi  $\phi_\pi$    (long_name = 'Response of policy to inflation')
    phi_x   $\phi_x$      (long_name = 'Response of policy to the output gap')
    rho_r   $\rho_r$      (long_name = 'Smoothing of the interest rate')
    rho_g   $\rho_g$      (long_name = 'Persistence of demand')
    rho_u   $\rho_u$      (long_name = 'Persistence of cost pressure')
    pi_bar  $\bar\pi$     (long_name = 'Steady-state inflation')
    r_bar   $\bar r$      (long_name = 'Steady-state real rate')
    y_bar   $\bar\gamma$  (long_name = 'Trend growth')
;

beta = 0.995;
sigma = 2;     h = 0.6;       kappa = 0.05;  iota = 0.4;
phi_pi = 1.7;  phi_x = 0.15;  rho_r = 0.8;
rho_g = 0.8;   rho_u = 0.4;
pi_bar = 0.7;  r_bar = 0.45;  y_bar = 0.45;

model(linear);
    # slope = (1 - h) / (sigma * (1 + h));

    [name = 'demand']
    x = (h * x(-1) + x(+1)) / (1 + h) - slope * (r - pi(+1)) + g;

    [name = 'Phillips curve']
    pi = (iota * pi(-1) + beta * pi(+1) + kappa * x) / (1 + beta * iota) + u;

    [name = 'policy']
    r = rho_r * r(-1) + (1 - rho_r) * (phi_pi * pi + phi_x * x) + e_r;

    g = rho_g * g(-1) + e_g;
    u = rho_u * u(-1) + e_u;

    pinfobs = pi_bar + pi;
    robs = pi_bar + r_bar + r;
    dy = y_bar + x - x(-1) + e_z;  // e_z moves potential output for good
end;

shocks;
    var e_g; stderr 0.1;
    var e_u; stderr 0.2;
    var e_r; stderr 0.15;
    var e_z; stderr 0.5;
end;

estimated_params;
    sigma,  gamma_pdf,  2,    0.5;
    h,      beta_pdf,   0.6,  0.15;
    kappa,  gamma_pdf,  0.05, 0.03;
    iota,   beta_pdf,   0.4,  0.15;
    phi_pi, gamma_pdf,  1.7,  0.25, 1;  // which begins at 1
    phi_x,  gamma_pdf,  0.15, 0.08;
    rho_r,  beta_pdf,   0.75, 0.1;
    rho_g,  beta_pdf,   0.7,  0.15;
    rho_u,  beta_pdf,   0.5,  0.2;
    pi_bar, normal_pdf, 0.7,  0.25;
    r_bar,  normal_pdf, 0.45, 0.2;
    y_bar,  normal_pdf, 0.45, 0.15;
    stderr e_g, inv_gamma_pdf, 0.1, 2;
    stderr e_u, inv_gamma_pdf, 0.2, 2;
    stderr e_r, inv_gamma_pdf, 0.2, 2;
    stderr e_z, inv_gamma_pdf, 0.5, 2;
end;

varobs pinfobs dy robs;

estimation(order = 1);
