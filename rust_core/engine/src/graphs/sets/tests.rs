use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;

/// Sizes gather round one block, and reach far enough apart for every strategy.
fn random_pair<S: VertexSet>(rng: &mut Rng, kernel: Kernel, base: u32) -> (S, BTreeSet<u32>) {
    let most = [3, 20, 40, 300, 3000][rng.usize(..if cfg!(miri) { 3 } else { 5 })];
    let (start, width) = (base + rng.u32(..200), rng.u32(1..=4 * most));
    let model: BTreeSet<u32> = (0..rng.u32(..most)).map(|_| start + rng.u32(..width)).collect();
    let members = Vec::from_iter(model.iter().copied());
    let mut set = S::lasting(kernel, &members);
    if rng.u8(..3) == 0 {
        set.assign(&members);
    }
    (set, model)
}

fn assert_same(set: &impl VertexSet, model: &BTreeSet<u32>) {
    assert_eq!(Vec::from_iter(set.members()), Vec::from_iter(model.iter().copied()));
    assert_eq!(set.size(), model.len());
}

fn check<S: VertexSet>(kernel: Kernel) {
    let rng = &mut Rng::with_seed(1);
    let mut result = S::empty(kernel);
    for _ in 0..if cfg!(miri) { 4 } else { 1500 } {
        let base = [0, 65_400, i32::MAX as u32 - 20_000][rng.usize(..3)];
        let (mut one, mut ones) = random_pair::<S>(rng, kernel, base);
        let (other, others) = random_pair::<S>(rng, kernel, base);
        assert_eq!(one.count_common(&other), (&ones & &others).len());
        one.union(&other, &mut result);
        assert_same(&result, &(&ones | &others));
        one.difference(&other, &mut result);
        assert_same(&result, &(&ones - &others));
        assert_eq!(result.count_common(&other), 0);
        one.intersect(&other, &mut result);
        assert_same(&result, &(&ones & &others));
        for vertex in (0..8).map(|_| base + rng.u32(..400)) {
            assert_eq!(one.contains(vertex), ones.contains(&vertex));
            if vertex % 2 == 0 {
                one.insert(vertex);
                ones.insert(vertex);
            } else {
                one.remove(vertex);
                ones.remove(&vertex);
            }
        }
        assert_same(&one, &ones);
        assert_eq!(other.count_common(&one), (&ones & &others).len());
    }
}

#[test]
fn every_form_and_kernel_equals_the_standard_set() {
    for Algebra { form, kernel } in Algebra::all().filter(|algebra| algebra.form != Form::Auto) {
        with_form!(form, |S| check::<S>(kernel));
    }
}
