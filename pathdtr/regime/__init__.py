"""The engine: stages become a problem, which is solved and valued under any weights."""
