//! The chain and the tree against enumeration and a log-domain chain.

use crate::reference::{enumerate, levelled, scattered};
use fastrand::Rng;
use hearken_inference::{EStep, Error, Method, e_step};

const METHODS: [Method; 3] = [Method::Auto, Method::Chain, Method::Tree];

#[test]
fn chain_and_tree_equal_enumeration() {
    let mut rng = Rng::with_seed(1);
    let mut possible = 0;
    for case in 0..1500 {
        let tags = rng.usize(0..=4);
        let frames = rng.usize(0..=[9, 9, 7, 6, 5][tags]);
        let (decades, zeros) = ([1.0, 6.0, 30.0, 120.0][case % 4], [0.0, 0.0, 0.3][case % 3]);
        let weights = scattered(&mut rng, frames * (tags + 1), decades, zeros);
        let cap = (case % 5 > 0).then(|| rng.usize(0..=frames));
        let expected = enumerate(&weights, tags, cap);
        possible += usize::from(expected.is_some());
        for method in METHODS {
            match (&expected, e_step(&weights, tags, cap, method)) {
                (Some(expected), Ok(found)) => assert!(expected.distance(&found) < 1e-9, "{case} {method:?}"),
                (None, found) => assert_eq!(found, Err(Error::Impossible), "{case} {method:?}"),
                (Some(_), Err(error)) => panic!("{case} {method:?}: {error}"),
            }
        }
    }
    assert!(possible > 800);
}
