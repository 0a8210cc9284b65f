"""Okabe and Ito's colours, which colour-blind readers can tell apart, and what each one marks."""

GREY = "#7F7F7F"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
GREEN = "#009E73"
BLUE = "#0072B2"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"

# For things that are numbered, such as the configurations.
COLOURS = (GREY, ORANGE, SKY_BLUE, GREEN, BLUE, VERMILION, PURPLE)

# Each balancing method's colour, and its marker in matplotlib.
METHOD_STYLES = {
    "none": (GREY, "s"),
    "independent": (ORANGE, "^"),
    "ipw": (PURPLE, "v"),
    "overlap": (GREEN, "D"),
    "adjusted": (BLUE, "o"),
    "orthogonal": (VERMILION, "P"),
}
