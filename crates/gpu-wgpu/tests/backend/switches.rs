//! Each optimisation can be switched off, which changes its counter and not the scene.

use graftal_core::backend::{Plan, Scheduler, Stats};

use crate::support::{Case, gpu};

/// The counters with everything on, and after `switch_off`.
fn on_and_off(case: &Case, scheduler: Scheduler, switch_off: fn(&mut Plan)) -> Option<[Stats; 2]> {
    // So few workgroups are all busy, on any device.
    let mut gpu = gpu()?.tuned(|tuning| tuning.limits.workgroups = 4);
    let mut plan = case.fused(scheduler);
    let expected = case.expected();
    let on = case.assert_gives(&mut gpu, &plan, &expected).stats;
    switch_off(&mut plan);
    Some([on, case.assert_gives(&mut gpu, &plan, &expected).stats])
}

#[test]
fn local_grouping_keeps_shapes_out_of_the_global_queues() {
    let case = Case::load("papers/menger", None).on_lots(16);
    let off = |plan: &mut Plan| plan.local_grouping = false;
    let Some([on, off]) = on_and_off(&case, Scheduler::Megakernel, off) else { return };
    assert!(on.local_queue_bytes > 0 && off.local_queue_bytes == 0, "{on:?} {off:?}");
    assert!(2 * on.global_queue_bytes < off.global_queue_bytes, "{on:?} {off:?}");
}

#[test]
fn matching_lets_like_groups_share_a_kernel() {
    let text = "Lot --> split(x) { ~1 : A | ~1 : B }
        A --> case scope.sz > 4 : split(z) { ~1 : A | 2 : Tile. } else : NIL
        B --> case scope.sz > 4 : split(z) { ~1 : B | 3 : Tile. } else : NIL";
    let off = |plan: &mut Plan| plan.matching = Some(false);
    let case = Case::new("strips", text);
    let Some([on, off]) = on_and_off(&case, Scheduler::Multipass, off) else { return };
    assert!(on.kernel_count < off.kernel_count, "{on:?} {off:?}");
}

#[test]
fn operator_parallelism_gives_a_repeat_several_lanes() {
    let case = Case::new("row", "Lot --> split(x) { ~0.625 : Tile. }*");
    let off = |plan: &mut Plan| plan.operator_parallelism = false;
    let Some([on, off]) = on_and_off(&case, Scheduler::Multipass, off) else { return };
    assert!(on.lane_occupancy() > off.lane_occupancy(), "{on:?} {off:?}");
}
