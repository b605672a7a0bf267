//! The viewer's worker, without a window.

use std::fs;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use graftal::{Backend, Generator, GeneratorBuilder, Grammar, Options, RuleMode, Shapes, Viewer};
use graftal_conformance::or_skip;
use graftal_core::input::Cancel;
use graftal_gpu_wgpu::{Adapters, open};
use graftal_view::window::{
    Control, Event, Facts, Generated, Message, Settings, Subject, Widget, Worker,
};
use graftal_view::{Camera, Picked};
use serde_json::json;

use super::Project;
use super::support::{generate, in_metres};

/// Only a hang meets this.
const PATIENCE: Duration = Duration::from_secs(90);

/// Follows the worker as the window does.
struct Session {
    worker: Worker,
    events: Receiver<Event>,
    settings: Settings,
    scene: Option<Arc<dyn Generated>>,
    facts: Facts,
    controls: Vec<Control>,
    project: Project,
}

impl Session {
    fn start(project: Project, file: &str, set_up: impl FnOnce(Viewer) -> Viewer) -> Option<Self> {
        let gpu = or_skip("a wgpu adapter", open(Adapters::Any))?;
        let viewer = set_up(Viewer::new(project.0.path().join(file)));
        let settings = viewer.settings();
        let (outbox, events) = channel();
        let files = viewer.into_project(gpu.clone());
        let tell = move |event| _ = outbox.send(event);
        let worker = Worker::start(files, gpu, settings.clone(), tell).unwrap();
        let (scene, facts, controls) = Default::default();
        Some(Self { worker, events, settings, scene, facts, controls, project })
    }

    /// The messages of the next run, or `None` if it was cancelled.
    fn outcome(&mut self) -> Option<Vec<Message>> {
        loop {
            match self.events.recv_timeout(PATIENCE).expect("no run has ended") {
                Event::Ready(_, scene) => self.scene = Some(scene),
                Event::Counted(facts) => self.facts = facts,
                Event::Controls(controls) => self.controls = controls,
                Event::Finished(messages) => return messages,
                Event::Started | Event::Generated => {}
            }
        }
    }

    /// One save may cause several runs.
    fn until_terminals(&mut self, count: &str) {
        while self.outcome().is_none_or(|found| found.iter().any(|message| message.is_error))
            || fact(&self.facts, "Terminals") != count
        {}
    }

    fn until_error(&mut self, text: &str) -> Message {
        loop {
            if let Some(error) =
                self.outcome().into_iter().flatten().find(|it| it.text.contains(text))
            {
                return error;
            }
        }
    }

    fn set(&mut self, attr: &str, value: &str) {
        self.settings.attrs.insert(attr.into(), value.into());
        self.worker.change(self.settings.clone(), Duration::ZERO);
    }

    fn save(&self, name: &str, text: &str) {
        let [spare, path] = ["saving~", name].map(|name| self.project.0.path().join(name));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&spare, text).unwrap();
        fs::rename(spare, path).unwrap();
    }
}

fn fact<'a>(facts: &'a Facts, name: &str) -> &'a str {
    &facts.iter().find(|(known, _)| known == name).expect(name).1
}

fn on(backend: Backend) -> GeneratorBuilder {
    Generator::builder().backend(backend)
}

/// Squares of 10 m, which overlap by half.
fn blocks(count: u32) -> String {
    let block = |number: u32| {
        let x = 385_000 + 5 * number;
        let ring =
            [[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]].map(|[e, n]| [x + e, 6_672_000 + n]);
        json!({
            "type": "Feature",
            "id": format!("block {number}"),
            "properties": { "owner": format!("owner {number}") },
            "geometry": { "type": "Polygon", "coordinates": [ring] },
        })
    };
    in_metres((0..count).map(block)).to_string()
}

fn with_blocks(project: Project, count: u32) -> Option<Session> {
    let project = project.with("blocks.geojson", blocks(count));
    let path = project.0.path().join("blocks.geojson");
    Session::start(project, "a.cga", |viewer| {
        viewer.watch(&path).shapes(move |_| Shapes::load(&path))
    })
}

#[test]
fn imports_and_footprints_are_watched_even_before_they_exist() {
    let main = "import parts : \"lib/parts.cga\"\nLot --> extrude(12) parts.Mass\n";
    let Some(mut session) = with_blocks(Project::new().with("a.cga", main), 1) else { return };
    let excerpt = session.until_error("cannot find the imported file").excerpt.unwrap();
    assert!(excerpt.place.ends_with("a.cga:1:8"), "{excerpt:?}");
    assert_eq!((&*excerpt.line, excerpt.marked), (main.lines().next().unwrap(), 7..12));

    session.save("lib/parts.cga", "Mass --> split(y) { 3 : Floor. }*");
    session.until_terminals("4");
    session.save("lib/parts.cga", "Mass --> split(y) { 2 : Floor. }*");
    session.until_terminals("6");
    session.save("blocks.geojson", "{");
    session.until_error("blocks.geojson");
    session.save("blocks.geojson", &blocks(3));
    session.until_terminals("18");
}

#[test]
fn neither_a_slider_nor_an_edit_of_interpreted_rules_compiles_a_shader() {
    let rules =
        |rest| format!("attr height = 6\nLot --> extrude(height) split(y) {{ 3 : {rest} }}*");
    for (builder, edits_compile) in [
        (on(Backend::Cpu), false),
        (on(Backend::Wgpu).rules(RuleMode::Interpreted), false),
        (on(Backend::Wgpu), true),
    ] {
        let project = Project::new().with("a.cga", rules("Floor."));
        let Some(mut session) = Session::start(project, "a.cga", |it| it.generator(builder)) else {
            return;
        };
        session.until_terminals("2");
        let shaders = fact(&session.facts, "Shaders compiled").to_owned();
        assert_eq!(shaders == "0", fact(&session.facts, "Ran on").starts_with("cpu"));
        session.set("height", "15");
        session.until_terminals("5");
        assert_eq!(fact(&session.facts, "Shaders compiled"), shaders);
        session.save("a.cga", &rules("comp(f) { side : Wall. }"));
        session.until_terminals("20");
        assert_eq!(fact(&session.facts, "Triangles"), "40");
        let edited = fact(&session.facts, "Shaders compiled").to_owned();
        assert_eq!(edited != shaders, edits_compile);
        // A backend that had been opened anew would be back at its first count.
        session.save("a.cga", &rules("Floor."));
        session.until_terminals("5");
        assert_eq!(fact(&session.facts, "Shaders compiled"), edited);

        session.settings.switches.insert("Backend", "reference");
        session.set("height", "9");
        session.until_terminals("3");
        assert_eq!(fact(&session.facts, "Ran on"), "reference");
    }
}

#[test]
fn a_newer_edit_cancels_a_run_that_would_not_end() {
    let barren =
        "attr n = 0\nLot --> Kept. A(n)\nA(k) --> case k > 0 : A(k - 1) A(k - 1) else : NIL";
    // Its length cannot be foreseen, and it never comes to rest.
    let restless = "steps: 0\naxiom: FA(0)\nA(x) : x < 2 -> A(1 - x)\n";
    let cases = [
        ("a.cga", barren, ["n", "60"], Backend::Reference),
        ("a.cga", barren, ["n", "60"], Backend::Cpu),
        ("a.cga", barren, ["n", "60"], Backend::Wgpu),
        ("a.lsys", restless, ["steps", "4000000000"], Backend::Cpu),
    ];
    for (file, text, [attr, endless], backend) in cases {
        let options = Options::new().max_terminals(1 << 60).max_depth(u32::MAX);
        let set_up = |viewer: Viewer| viewer.generator(on(backend)).options(options);
        let Some(mut session) = Session::start(Project::new().with(file, text), file, set_up)
        else {
            return;
        };
        session.until_terminals("1");
        session.set(attr, endless);
        assert!(matches!(session.events.recv_timeout(PATIENCE), Ok(Event::Started)));
        assert!(session.events.recv_timeout(Duration::from_millis(200)).is_err(), "it has ended");
        session.set(attr, "2");
        assert_eq!(session.outcome(), None, "{file} on {backend:?}");
        assert_eq!(session.outcome(), Some(Vec::new()));
        assert_eq!(fact(&session.facts, "Terminals"), "1");
    }
}

#[test]
fn a_terminal_tells_its_rule_and_building_also_when_it_depends_on_the_neighbours() {
    let rules = "Lot --> extrude(3) Mass
Mass --> comp(f) { side : Side }
Side --> case inside(inter) : Hidden else : Open
Hidden --> color(1, 0, 0)
Open --> color(0, 0, 1) Wall.";
    let Some(mut session) = with_blocks(Project::new().with("a.cga", rules), 2) else { return };
    session.until_terminals("8");
    let shapes = Shapes::parse_geojson(&blocks(2), None).unwrap();
    let shown = session.scene.clone().unwrap();
    let mut hidden = 0;
    for terminal in generate(rules, &shapes, &Options::new()).terminals() {
        let shape = terminal.initial_shape();
        let is_red = terminal.color()[0] == 255;
        let picked = Picked { shape: shape as u32, id: terminal.id() };
        let facts = shown.inspect(picked, &Cancel::default()).unwrap();
        let expected = if is_red { ["Hidden", "a.cga:4"] } else { ["Open", "a.cga:5"] };
        assert_eq!([fact(&facts, "Rule"), fact(&facts, "At")], expected);
        assert_eq!(fact(&facts, "Building"), format!("block {shape}"));
        assert_eq!(fact(&facts, "owner"), format!("owner {shape}"));
        hidden += usize::from(is_red);
    }
    assert!((1..8).contains(&hidden), "{hidden} walls are hidden");
}

#[test]
fn an_export_from_the_device_has_the_bytes_of_a_run() {
    let set_up = |viewer: Viewer| viewer.generator(on(Backend::Wgpu));
    let Some(mut session) = Session::start(Project::new(), "tower.cga", set_up) else { return };
    session.until_terminals("3");
    let path = |name| session.project.0.path().join(name);
    let export = |name| session.scene.as_ref().unwrap().export(&path(name), Camera::default());
    export("shown.glb").unwrap();
    let grammar = Grammar::load(path("tower.cga")).unwrap();
    let lot = Shapes::grid(grammar.lot(), grammar.grid()).unwrap();
    let scene = Generator::new(&grammar).unwrap().generate(&lot, &Options::new()).unwrap();
    scene.write(path("run.glb")).unwrap();
    assert_eq!(fs::read(path("shown.glb")).unwrap(), fs::read(path("run.glb")).unwrap());
    assert!(export("shown.doc").unwrap_err()[0].text.contains("shown.doc"));
}

#[test]
fn annotations_choose_and_order_the_controls() {
    let rules = r##"attr loose = true
@Group("Late", 2) @Color attr paint = "#ff0000"
@Hidden attr secret = 1
@Group("Early", 1) @Order(2) @Range(min=2.8, max=5, restricted=false) attr height = rand(3, 4)
@Order(1) @Enum("brick", "glass") attr look = "glass"
const fixed = 1
Lot --> extrude(height)"##;
    let Some(mut session) = with_blocks(Project::new().with("a.cga", rules), 2) else { return };
    session.until_terminals("2");
    let menu = Widget::Menu { choices: vec!["brick".into(), "glass".into()], is_restricted: true };
    let slider = Widget::Slider { range: [2.8, 5.0], step: 0.0, is_restricted: false };
    let found = session.controls.iter().map(|it| (&*it.group, &*it.attr, &it.widget, it.varies));
    let expected = [
        ("", "loose", &Widget::Checkbox, false),
        ("Early", "look", &menu, false),
        ("Early", "height", &slider, true),
        ("Late", "paint", &Widget::Color, false),
    ];
    assert_eq!(found.collect::<Vec<_>>(), expected);
    assert_eq!(session.controls[1].value, "glass");

    // An attr that is set may be removed by an edit.
    session.set("height", "4");
    session.save("a.cga", "Lot --> A. B.");
    session.until_terminals("4");
    assert_eq!(session.controls, []);
}
