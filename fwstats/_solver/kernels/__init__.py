"""The descents that minimise one quadratic model."""
