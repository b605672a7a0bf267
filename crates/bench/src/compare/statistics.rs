//! Student's paired t-test.

use std::f64::consts::FRAC_2_PI;

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Of a sample, so with one degree of freedom less than it has values.
pub fn standard_deviation(values: &[f64]) -> f64 {
    let mean = mean(values);
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / (values.len() as f64 - 1.0)).sqrt()
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    mean(&Vec::from_iter(values.map(f64::ln))).exp()
}

pub struct TTest {
    /// Negative where the first values are the smaller.
    pub t: f64,
    /// Two-sided.
    pub p: f64,
}

/// `None` without two pairs whose differences differ.
pub fn paired_t_test(pairs: &[[f64; 2]]) -> Option<TTest> {
    let differences = Vec::from_iter(pairs.iter().map(|[first, second]| first - second));
    let error = standard_deviation(&differences) / (pairs.len() as f64).sqrt();
    let t = mean(&differences) / error;
    t.is_finite().then(|| TTest { t, p: two_sided_p(t, pairs.len() - 1) })
}

/// With whole degrees of freedom the distribution is a finite series in the cosine of atan(t / √freedom).
/// The result is good to about 10⁻¹⁴, absolutely.
fn two_sided_p(t: f64, freedom: usize) -> f64 {
    let angle = (t.abs() / (freedom as f64).sqrt()).atan();
    let (sin, cos) = angle.sin_cos();
    let is_odd = freedom % 2 == 1;
    let mut term = if is_odd { cos } else { 1.0 };
    let mut sum = 0.0;
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    let within = if is_odd { FRAC_2_PI * (angle + sin * sum) } else { sin * sum };
    (1.0 - within).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_of_the_printed_tables_give_their_levels() {
        let table = [
            (1, [12.706, 63.657]),
            (2, [4.303, 9.925]),
            (3, [3.182, 5.841]),
            (4, [2.776, 4.604]),
            (9, [2.262, 3.250]),
            (30, [2.042, 2.750]),
            (120, [1.980, 2.617]),
        ];
        for (freedom, critical) in table {
            for (t, level) in critical.into_iter().zip([0.05, 0.01]) {
                let p = two_sided_p(t, freedom);
                assert!((p / level - 1.0).abs() < 0.002, "{freedom} degrees, t = {t}: {p}");
            }
        }
        // Boechat et al., Table 1: t = −2.87 for 384 pairs has p = .004.
        assert_eq!(format!("{:.3}", two_sided_p(-2.87, 383)), "0.004");
    }

    #[test]
    fn students_sleep_data_give_the_known_result() {
        let first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0];
        let second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4];
        let pairs = Vec::from_iter(first.into_iter().zip(second).map(<[f64; 2]>::from));
        let TTest { t, p } = paired_t_test(&pairs).unwrap();
        assert_eq!(format!("{t:.4} {p:.6}"), "-4.0621 0.002833");
    }

    #[test]
    fn there_is_no_test_without_variance() {
        for pairs in [&[][..], &[[1.0, 2.0]], &[[1.0, 2.0], [3.0, 4.0]], &[[1.0; 2]; 3]] {
            assert!(paired_t_test(pairs).is_none(), "{pairs:?}");
        }
    }
}
