"""From stored results to words, sheets and figures. Nothing here sees a household."""
