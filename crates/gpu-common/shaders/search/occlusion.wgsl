// Occlusion, one trial at a time. Findings are whether the trial meets the solid, and whether it lies in it.

const PAUSED: u32 = 1u;

fn mesh_findings(trial: Trial, annex: Annex) -> vec2<u32> {
    // The trial's centre and bounds in the mesh's coordinates.
    let unit = in_unit(trial);
    var next = annex.first_triangle + cursor.triangles;
    let end = select(0u, min(annex.end_triangle, arguments.end_triangle), next >= arguments.first_triangle);
    var is_crossed = 0u;
    while next < end && is_crossed == 0u && steps < arguments.budget {
        let triangle = triangles[next - arguments.first_triangle];
        // Whether their bounds meet in plan, and in height.
        let near = nearness(unit, triangle);
        if near.x != 0u {
            if near.y != 0u {
                is_crossed = crosses(trial, triangle);
            }
            cursor.is_within ^= is_above(unit, triangle);
        }
        next += 1u;
        steps += 1u;
    }
    cursor.triangles = next - annex.first_triangle;
    if is_crossed == 0u && next < annex.end_triangle {
        return vec2(PAUSED, PAUSED);
    }
    return vec2(is_crossed | cursor.is_within, ~is_crossed & cursor.is_within);
}

fn measure() {
    let occluder = occluders[cursor.occluder];
    let trial = trial_of(occluder);
    var findings: vec2<u32>;
    if occluder.annex.first_triangle == NONE {
        findings = box_findings(trial);
    } else {
        findings = mesh_findings(trial, occluder.annex);
    }
    if findings.x == PAUSED {
        steps = arguments.budget;
        return;
    }
    // Whether the matter is decided, and the answer if so.
    let decision = outcome(findings);
    cursor.trial += 1u;
    cursor.triangles = 0u;
    cursor.is_within = 0u;
    if decision.x != 0u {
        conclude(decision.y);
    }
}
