"""The Joint Investment Trust (Calculation of Rates of Return) Regulations, in their 1999 and current texts."""
