"""Running a kind's learners beside a decoder, and handing their revisions over."""
