"""A made-up network in a made-up landscape, generated from a fixed seed."""
