"""The further fits that test an analysis, or take it apart."""
