//! The repository's grammars give the reference evaluator's scene.

use graftal_conformance::grammars::on_few_lots;
use graftal_core::backend::Rules;
use graftal_core::input::Input;
use graftal_core::schedule::Strategy;
use graftal_gpu_common::compile::compile;
use graftal_gpu_common::{Device, Tuning};

use crate::support::{Case, SCHEDULERS, gpu, repository};

fn every_plan(rules: Rules) {
    let Some(mut gpu) = gpu() else { return };
    for case in Case::all().into_iter().map(on_few_lots) {
        let expected = case.expected();
        for scheduler in SCHEDULERS {
            for strategy in Strategy::FIXED {
                case.assert_gives(&mut gpu, &case.plan(strategy, scheduler, rules), &expected);
            }
        }
    }
}

#[test]
fn interpreted() {
    every_plan(Rules::Interpreted);
}

/// A software device takes about a second for each shader, and all plans need hundreds. So unless
/// `GRAFTAL_ALL_PLANS` is set, grammars run fused, take turns at the schedulers, and may not be large.
#[test]
fn compiled() {
    const MOST_SHADERS: usize = 8;
    if std::env::var_os("GRAFTAL_ALL_PLANS").is_some() {
        return every_plan(Rules::Compiled);
    }
    let Some(mut gpu) = gpu() else { return };
    let target = Tuning::new(gpu.device_mut().limits()).target();
    let mut too_large = Vec::new();
    for (case, scheduler) in Case::all().into_iter().zip(SCHEDULERS.into_iter().cycle()) {
        let case = on_few_lots(case);
        let plan = case.fused(scheduler);
        if compile(&case.graph, &plan, target).unwrap().network.shaders.len() > MOST_SHADERS {
            too_large.push(case.name);
        } else {
            case.assert_gives(&mut gpu, &plan, &case.expected());
        }
    }
    assert_eq!(
        too_large,
        [
            "city",
            "cross-towers",
            "residential",
            "skyscrapers",
            "suburban-house",
            "suburban",
            "brick-apartments",
            "stone-offices",
            "timber-townhouse"
        ]
    );
}

#[test]
fn the_city_on_real_footprints() {
    let Some(mut gpu) = gpu() else { return };
    let path = repository().join("examples/helsinki.geojson");
    let footprints = graftal_import::geojson::read(&path, None, None).unwrap();
    let case =
        Case { input: Input::new(&footprints.all_shapes()[..6]), ..Case::load("city", None) };
    let expected = case.expected();
    for scheduler in SCHEDULERS {
        let plan = case.plan(Strategy::Auto, scheduler, Rules::Interpreted);
        case.assert_gives(&mut gpu, &plan, &expected);
    }
}
