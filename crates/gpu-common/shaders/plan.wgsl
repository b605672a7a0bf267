// Runs between two launches, as one workgroup. It accounts for what the last launch took from the queues
// and added to them, chooses the batches of the next, and writes that launch's size. So the host can
// record many rounds ahead, and needs no answer in between.

@group(0) @binding(0) var<uniform> arguments: Arguments;
@group(0) @binding(1) var<storage, read_write> control: Control;
@group(0) @binding(2) var<storage, read_write> launch: array<u32>;

var<workgroup> batches_of_lane: array<u32, PLAN_LANES>;

fn batches(queue: u32) -> u32 {
    let batch = control.queues[queue].batch_records;
    return (control.queues[queue].take + batch - 1u) / batch;
}

fn advance_queue(index: u32, tickets: u32) {
    let queue = &control.queues[index];
    let claimed_batches = min(tickets - min(tickets, (*queue).first_batch), batches(index));
    let claimed = min(claimed_batches * (*queue).batch_records, (*queue).take);
    let pushed = atomicExchange(&(*queue).pushed, 0u);
    let returned = atomicExchange(&(*queue).returned, 0u);
    atomicStore(&(*queue).demanded, 0u);
    (*queue).head = ((*queue).head + claimed) % (*queue).ring;
    (*queue).count = (*queue).count - claimed + pushed;
    (*queue).tail = ((*queue).head + (*queue).count) % (*queue).ring;
    (*queue).room = (*queue).capacity - (*queue).count;
    (*queue).traffic += pushed;

    // A batch that finds no room for its children is counted in vain, so offer about what last fitted.
    if returned > 0u {
        (*queue).pace = max((claimed - returned) / (*queue).batch_records, 1u) * (*queue).batch_records;
    } else if claimed == (*queue).pace {
        (*queue).pace = min(2u * claimed, (*queue).capacity);
    }
}

@compute @workgroup_size(PLAN_LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    let queues = control.header.queue_count;
    let tickets = atomicLoad(&control.header.tickets);
    let may_run = atomicLoad(&control.header.stopped) == 0u && atomicLoad(&control.header.page_end) == NONE;

    // Batches are numbered from the deepest queue up, so that those make room first.
    let share = (queues + PLAN_LANES - 1u) / PLAN_LANES;
    let first = min(lane * share, queues);
    let end = min(first + share, queues);
    var own = 0u;
    for (var index = first; index < end; index++) {
        advance_queue(index, tickets);
        let chosen = may_run && index >= arguments.first_queue && index < arguments.end_queue;
        control.queues[index].take = select(0u, min(control.queues[index].count, control.queues[index].pace), chosen);
        own += batches(index);
    }
    batches_of_lane[lane] = own;
    workgroupBarrier();
    storageBarrier();

    var total = 0u;
    for (var deeper = lane + 1u; deeper < PLAN_LANES; deeper++) {
        total += batches_of_lane[deeper];
    }
    for (var index = end; index > first; index--) {
        control.queues[index - 1u].first_batch = total;
        total += batches(index - 1u);
    }
    if lane != 0u {
        return;
    }

    // Workgroups with a stack of their own must come back under the same index.
    let resting = select(0u, atomicLoad(&control.queues[arguments.first_queue].resting), may_run && arguments.end_queue > 0u);
    let workgroups = control.header.workgroups;
    let size = select(min(total, workgroups), workgroups, resting > 0u);
    atomicStore(&control.header.tickets, 0u);
    control.header.needed_workgroups = size;
    control.header.batches = total;
    // While some workgroups have nothing to do, children go where those can take them.
    control.header.keep_children = u32(total + resting >= workgroups);
    if size > 0u {
        control.header.launches += 1u;
        control.header.rounds = arguments.round + 1u;
    }
    launch[0] = size;
    launch[1] = 1u;
    launch[2] = 1u;
}
