// An occluder or a query, with all that the search needs of its initial shape.
struct Record {
    words: array<u32, OCCLUDER_WORDS>,
    place: array<u32, PLACE_WORDS>,
    annex: Annex,
}

alias Triangle = array<u32, TRIANGLE_WORDS>;
alias Trial = array<u32, TRIAL_WORDS>;

