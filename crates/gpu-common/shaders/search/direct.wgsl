// A distance or a snap line is one formula.
fn measure() {
    conclude(answer_of(marks[cursor.mark]));
}
