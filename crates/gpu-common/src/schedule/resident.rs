//! The queues' counters before and after a resident launch, whose protocol is the device's own.

use crate::compile::Launch;
use crate::device::Limits;
use crate::layout::{Flow, Queue};

/// A resident launch gets this many loop budgets, so that only a very long derivation needs a second.
/// Under a watchdog it gets fewer.
pub(super) fn patience(limits: Limits) -> u32 {
    if limits.has_watchdog { 16 } else { 256 }
}

/// The queues' flows, and the number of their ready flags.
pub(super) fn start(queues: &[Queue], launches: &[Launch]) -> (Vec<Flow>, usize) {
    let mut flows = Vec::new();
    let mut flags = 0;
    for Launch { queues: range, .. } in launches {
        let leader = range.start as usize;
        for &Queue { head, count, capacity, ring, resting, .. } in
            &queues[leader..range.end as usize]
        {
            let end = head + count;
            flows.push(Flow {
                flags,
                leader: range.start,
                seeded: end,
                demanded: end,
                pushed: end,
                wanted: head,
                claimed: head,
                freed_low: head.min(capacity),
                freed_high: head.saturating_sub(capacity),
                busy: resting,
                ..Flow::default()
            });
            flows[leader].pending += count + resting;
            flags += ring;
        }
    }
    // The holding queues, whose records no launch counts as pending.
    let leader = flows.len();
    for &Queue { count, ring, .. } in &queues[leader..] {
        let leader = leader as u32;
        let seeded = count;
        flows.push(Flow {
            flags,
            leader,
            seeded,
            demanded: count,
            pushed: count,
            ..Flow::default()
        });
        flags += ring;
    }
    (flows, flags as usize)
}

/// No workgroup leaves with a claim or a push half done, so what lies between them is the queue.
pub(super) fn sync_queues(queues: &mut [Queue], flows: &[Flow]) {
    for (queue, flow) in queues.iter_mut().zip(flows) {
        queue.head = flow.claimed % queue.ring;
        queue.count = flow.pushed - flow.claimed;
        queue.traffic += flow.pushed - flow.seeded;
    }
}
