"""Price coordination, which stops on a proved gap."""
