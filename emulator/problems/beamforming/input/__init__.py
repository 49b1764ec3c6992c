"""From a scenario's keys and files to a Problem."""
