//! Evaluation of gradient-boosted trees.
