"""From discharges to finger targets, and the policies that guard them. No I/O and no clocks."""
