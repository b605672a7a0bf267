//! What every GPU backend's search and phases must do.

use graftal_core::backend::{Backend, Rules, Scheduler};
use graftal_core::input::Input;
use graftal_core::schedule::Strategy;
use graftal_gpu_common::{Device, Gpu};

use crate::assert_same_scene;
use crate::grammars::{Case, SCHEDULERS};

/// Boxes, cylinders, concave prisms and lines at random, which reach into the neighbours' lots. Each answer
/// becomes the size of a terminal, which keeps all its bits.
const SCATTERED: &str = r#"
    Lot --> split(x) { 2 : Solid Solid Asker Asker Asker }*
    Solid --> t(rand(-16, 16), rand(2), rand(4)) s(rand(4, 9), 0, rand(4, 9)) r(0, rand(360), 0) Form
    Form --> 30% : extrude(5) label("box") snapLine(y, "line", 2) NIL
             30% : s('1, 5, '1) primitiveCylinder label("mesh") NIL
             else : shapeL(3, 3) { shape : extrude(5) label("mesh") NIL }
    Asker --> t(0, rand(4), rand(10)) r(rand(3), rand(360), 0) s(1, rand(0.5, 2), 1) primitiveCube Ask
              comp(f) { front : Ask } split(y, snap(all, "line", 0.4)) { ~0.5 : Part. }*
    Ask --> [ s(minimumDistance(inter, "box") + 1, minimumDistance(all, "mesh") + 1, 1) Gaps. ] Inside Overlaps Touches
    Inside --> case inside(all, "mesh") : color(1, 0, 0) X. else : X.
    Overlaps --> case overlaps(inter, "box") : color(0, 1, 0) X. else : X.
    Touches --> case touches(intra, "mesh") : color(0, 0, 1) X. else : X."#;

/// With one tree, and then with many trees, pages of triangles that end within meshes, and few steps a launch.
pub fn answers_do_not_depend_on_pages_or_budgets<D: Device>(mut gpu: Gpu<D>) {
    let case = Case::new("scattered", SCATTERED).on_lots(3);
    let expected = case.expected();
    for color in [0xff00_00ff, 0xff00_ff00, 0xffff_0000] {
        let found = expected.terminals().filter(|terminal| terminal.words()[15] == color).count();
        assert!((5..175).contains(&found), "{found} of 180 have {color:x}");
    }
    let plan = case.plan(Strategy::Fused, Scheduler::Multipass, Rules::Interpreted);
    let mut launches = case.assert_gives(&mut gpu, &plan, &expected).stats.launches;
    let budget = 40_000;
    for (search_words, loop_budget) in [(usize::MAX, 200), (2000, budget), (700, budget)] {
        gpu = gpu.tuned(|it| (it.search_words, it.loop_budget) = (search_words, loop_budget));
        let outcome = case.assert_gives(&mut gpu, &plan, &expected);
        assert_eq!(outcome.kernel_terminals, outcome.terminals);
        assert!(outcome.stats.launches > launches, "{:?} after {launches}", outcome.stats);
        launches = if loop_budget == budget { outcome.stats.launches } else { launches };
    }
}

/// Twenty terminals in each of two phases.
const TWO_PHASES: &str = r#"
    Lot --> extrude(1) split(x) { 1 : label("cell") Cell. Ask }*
    Ask --> case touches(all, "cell") : Deep(0) else : NIL
    Deep(n) --> case n < 5 : Deep(n + 1) else : X."#;

pub fn terminals_and_limits_carry_over_phases<D: Device>(mut gpu: Gpu<D>) {
    let case = Case::new("phases", TWO_PHASES);
    for scheduler in SCHEDULERS {
        let plan = case.plan(Strategy::Fused, scheduler, Rules::Interpreted);
        let changes: [fn(&mut Input); 2] =
            [|input| input.limits.max_terminals = 39, |input| input.limits.max_depth = 5];
        for change in changes {
            let mut limited = case.clone();
            change(&mut limited.input);
            let expected = crate::Subject::expected(&limited.graph, &limited.input).unwrap_err();
            let found = limited.run(&mut gpu, &plan).unwrap_err();
            // Backends pass a limit in different rules.
            assert_eq!(found.message.split(';').next(), expected.message.split(';').next());
        }
        // A failed run leaves nothing behind.
        assert_eq!(gpu.generate(&case.input).unwrap().stats.phases, 2);
        let (mut scene, pages) = gpu.take_pages();
        assert_eq!((scene.len(), pages.iter().map(|page| page.terminals).sum()), (0, 40));
        scene.pages.extend(Gpu::download(gpu.device_mut(), &pages).unwrap());
        assert_same_scene(&scene, &case.expected(), "the pages on the device");
    }
}
