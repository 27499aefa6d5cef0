"""The statistical models that the methods fit."""
