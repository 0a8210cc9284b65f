"""Each table's declaration, from which its DataFrame, sheet and suppression follow."""
