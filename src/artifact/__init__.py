"""The paper's workflow: one short script per rule. It is not part of the installed library."""
