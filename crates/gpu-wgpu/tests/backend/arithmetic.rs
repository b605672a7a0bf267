//! The device's arithmetic against the CPU's, bit for bit.

use std::ops::RangeInclusive;

use graftal_conformance::arithmetic::{operands, same_float};
use graftal_conformance::device::{
    self as shared, Calculator, Trial, UNCORRECTED_QUOTIENT, UNCORRECTED_ROOT,
};
use graftal_core::arith::{Binary, Unary};
use graftal_gpu_common::wgsl;

use crate::support::{device, gpu};

const INPUTS: usize = 1_000_000;

#[test]
fn primitives_equal_their_definitions() {
    let Some(device) = device() else { return };
    shared::primitives_equal_their_definitions(device, INPUTS);
}

/// WGSL allows a quotient 2.5 ulps of error, and a root that of `1 / inverseSqrt`, about twice as much.
const ERRORS: [RangeInclusive<i32>; 7] = [-8..=-8, -3..=-3, -1..=-1, 1..=1, 3..=3, 8..=8, -8..=8];

#[test]
fn quotients_and_roots_are_exact_from_estimates_that_are_not() {
    let estimates = include_str!("perturbed_estimates.wgsl");
    let Some(device) = device() else { return };
    let mut calculator = Calculator::new(device, estimates);
    let [a, b] = operands(true, INPUTS);
    let quotients: Vec<u32> = a.iter().zip(&b).map(|(&a, &b)| Binary::Div.apply(a, b)).collect();
    let roots: Vec<u32> = a.iter().map(|&a| Unary::Sqrt.apply(a)).collect();
    for (name, wanted, corrected, uncorrected) in [
        ("quotient", quotients, wgsl::binary_code(Binary::Div), UNCORRECTED_QUOTIENT),
        ("root", roots, wgsl::unary_code(Unary::Sqrt), UNCORRECTED_ROOT),
    ] {
        for errors in ERRORS {
            let least_error = *errors.start() as u32;
            let spread = errors.clone().count() as u32 - 1;
            let mut wrong = |code| -> Vec<[u32; 4]> {
                let got = calculator.apply(Trial { zero: 0, code, least_error, spread }, &a, &b);
                let wrong = (0..a.len()).filter(|&at| !same_float(got[at], wanted[at]));
                wrong.map(|at| [a[at], b[at], wanted[at], got[at]]).collect()
            };
            if let Some(first) = wrong(corrected).first() {
                panic!("a {name} from {errors:?} ulps off: [a, b, wanted, got] is {first:08x?}");
            }
            // Half of the roots are those of negative numbers.
            assert!(
                wrong(uncorrected).len() > INPUTS / 4,
                "{name}: {errors:?} needs no correction"
            );
        }
    }
}

#[test]
fn elementary_functions_equal_the_cpus() {
    let Some(mut gpu) = gpu() else { return };
    shared::elementary_functions_equal_the_cpus(&mut gpu);
}
