"""From efforts to joint commands, and the policies that guard them. No I/O and no clocks."""
