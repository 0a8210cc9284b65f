"""The choices of estimator, each declared once: balancing, pseudo-utility and rule."""
