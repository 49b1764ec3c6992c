"""A cell's problem over one beam for each receiver, by Newton's method, with the test that no matrices do better."""
