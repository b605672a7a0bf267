// A distance or a snap line is one formula.
fn measure() {
    conclude(answer_of(occluders[cursor.occluder]));
}
