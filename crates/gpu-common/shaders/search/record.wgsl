// A mark or a probe, with all that the search needs of its initial shape.
struct Record {
    words: array<u32, MARK_WORDS>,
    place: array<u32, PLACE_WORDS>,
    annex: Annex,
}

alias Triangle = array<u32, TRIANGLE_WORDS>;
alias Trial = array<u32, TRIAL_WORDS>;

