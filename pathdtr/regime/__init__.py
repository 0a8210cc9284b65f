"""From a household table and stage formulas to an estimated regime."""
