"""Readers of publishers' files, a module a layout. Each returns series as published."""
