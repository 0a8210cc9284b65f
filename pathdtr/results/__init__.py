"""The stored records, and the tables made from a fit under disclosure control. No fitting."""
