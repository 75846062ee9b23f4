"""The euro area's member states, by the ECB's codes."""

MEMBERS = {
    "at": "Austria", "be": "Belgium", "bg": "Bulgaria", "cy": "Cyprus", "de": "Germany", "ee": "Estonia", "es": "Spain",
    "fi": "Finland", "fr": "France", "gr": "Greece", "hr": "Croatia", "ie": "Ireland", "it": "Italy", "lt": "Lithuania",
    "lu": "Luxembourg", "lv": "Latvia", "mt": "Malta", "nl": "Netherlands", "pt": "Portugal", "si": "Slovenia",
    "sk": "Slovakia",
}  # fmt: skip
