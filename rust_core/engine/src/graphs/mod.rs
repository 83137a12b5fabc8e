//! Mining of whole graphs.
