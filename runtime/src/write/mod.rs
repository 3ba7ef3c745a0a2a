//! Outcomes to text and files.
