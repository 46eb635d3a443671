"""Axle and wheel forces."""
