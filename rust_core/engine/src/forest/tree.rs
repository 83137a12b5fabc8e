//! One tree, and the plain walk down it that defines what its splits mean.

use serde::Deserialize;

/// Bounds the tables that are indexed by category.
const MOST_CATEGORIES: u32 = 1 << 16;

#[derive(Deserialize)]
pub struct Node {
    /// A leaf's output. For a split, the mean output of the training rows that reached it.
    pub value: f64,
    pub split: Option<Split>,
}

#[derive(Deserialize)]
pub struct Split {
    pub input: usize,
    pub left_if: Test,
    pub missing_left: bool,
    /// The index of the right child. The left one follows its parent.
    #[serde(skip)]
    pub right: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Test {
    AtMost(f32),
    /// Categories, in rising order.
    OneOf(Vec<u32>),
}

impl Split {
    #[inline]
    pub fn goes_left(&self, value: f32) -> bool {
        match &self.left_if {
            _ if value.is_nan() => self.missing_left,
            Test::AtMost(threshold) => value <= *threshold,
            Test::OneOf(categories) => categories.binary_search(&category(value)).is_ok(),
        }
    }
}

/// As in LightGBM, a fraction is dropped, and what is then negative belongs to no set.
#[inline(always)]
pub fn category(value: f32) -> u32 {
    value as i32 as u32
}

pub struct Tree {
    /// Each split, then its left subtree, then its right one.
    pub nodes: Vec<Node>,
}

impl Tree {
    pub fn new(mut nodes: Vec<Node>, inputs: usize) -> Result<Self, &'static str> {
        // From the back, a split finds the roots of its two subtrees on top of the stack.
        let mut roots = Vec::new();
        for (index, node) in nodes.iter_mut().enumerate().rev() {
            if let Some(split) = &mut node.split {
                split.right = roots.pop().and(roots.pop()).ok_or("lacks a leaf")?;
                if split.input >= inputs {
                    return Err("reads an input that the model does not have");
                }
                if let Test::OneOf(categories) = &mut split.left_if {
                    categories.sort_unstable();
                    if categories.last() >= Some(&MOST_CATEGORIES) {
                        return Err("has too many categories");
                    }
                }
            }
            roots.push(index);
        }
        if roots.len() == 1 { Ok(Self { nodes }) } else { Err("does not have exactly one root") }
    }

    pub fn splits(&self) -> impl Iterator<Item = &Split> {
        self.nodes.iter().filter_map(|node| node.split.as_ref())
    }

    /// A row's output. `step` is told each input on the way, and the change that it made.
    #[inline]
    pub fn walk(&self, columns: &[&[f32]], row: usize, mut step: impl FnMut(usize, f64)) -> f64 {
        let mut index = 0;
        while let Node { value, split: Some(split) } = &self.nodes[index] {
            let goes_left = split.goes_left(columns[split.input][row]);
            index = if goes_left { index + 1 } else { split.right };
            step(split.input, self.nodes[index].value - value);
        }
        self.nodes[index].value
    }
}
