//! Every public item of the library, with its signature. A change that breaks a user's program stops this
//! file from compiling. Add a line for a new item, and never change or remove one.

#![allow(dead_code, reason = "signatures are only compiled")]

use std::fmt::{Debug, Display};
use std::fs;
use std::hash::Hash;
use std::ops::{Add, BitAnd, BitOr, ControlFlow, Div, Mul, Not, Range, Sub};
use std::path::{Path, PathBuf};
use std::time::Duration;

use graftal::gpu::{Batch, DeviceScene, Geometry, Triangles, wgpu};
use graftal::rules::{Axis, Body, Condition, Faces, Number, Primitive, Rules, Size, Steps};
use graftal::*;

type Result<T> = std::result::Result<T, Error>;
type Matrix = [[f64; 4]; 4];
type Watcher = fn(&Tuning) -> ControlFlow<()>;
type MakeShapes = fn(&Grammar) -> Result<Shapes>;

/// A generic parameter stands as one type that it must take. After `=>` comes an iterator's trait.
macro_rules! methods {
    ($($owner:ident { $($name:ident($($parameter:ty),*) $(-> $result:ty)? $(=> $bound:path)?;)* })*) => {
        const METHODS: &[[&str; 2]] = &[$($([stringify!($owner), stringify!($name)],)*)*];
        $($(const _: () = {
            #[allow(clippy::extra_unused_lifetimes, reason = "only some signatures name it")]
            fn _call<'a>() $(-> $result)? $(-> impl $bound)? {
                $owner::$name($(any::<$parameter>()),*)
            }
        };)*)*
    };
}

macro_rules! traits {
    ($([$($bound:tt)*] for $($owner:ty),*;)*) => {$(const _: () = {
        const fn has<T: $($bound)*>() {}
        $(has::<$owner>();)*
    };)*};
}

fn any<T>() -> T {
    unreachable!()
}

methods! {
    graftal {
        devices() -> Vec<Device>;
        discard_unfinished_files();
        trace(&Path, fn() -> Result<u8>) -> Result<u8>;
    }
    Backend { name(&Backend) -> &'static str; }
    Compiler {
        new() -> Compiler;
        start(Compiler, &str) -> Compiler;
        entry(Compiler, &str) -> Compiler;
        style(Compiler, &str) -> Compiler;
        bilateral_queries(Compiler, bool) -> Compiler;
        assets(Compiler, &Path) -> Compiler;
        load(&Compiler, &Path) -> Result<Grammar>;
        parse(&Compiler, &Path, &str) -> Result<Grammar>;
        check(&Compiler, &Path) -> Result<Vec<Diagnostic>>;
        check_syntax(&Compiler, &Path) -> Result<Vec<Diagnostic>>;
    }
    Device {
        backend(&Device) -> Backend;
        description(&'a Device) -> std::result::Result<&'a str, &'a str>;
    }
    Diagnostic {
        is_error(&Diagnostic) -> bool;
        message(&'a Diagnostic) -> &'a str;
        hint(&'a Diagnostic) -> Option<&'a str>;
        place(&'a Diagnostic) -> Option<&'a Place>;
    }
    Drawing { name(&Drawing) -> &'static str; }
    Error { diagnostics(&'a Error) -> &'a [Diagnostic]; }
    Generator {
        new(&Grammar) -> Result<Generator>;
        builder() -> GeneratorBuilder;
        generate(&mut Generator, &Shapes, &Options) -> Result<Scene>;
        recycle(&mut Generator, Scene);
        generate_on_device(&mut Generator, &Shapes, &Options, Geometry) -> Result<DeviceScene>;
        recycle_on_device(&mut Generator, DeviceScene);
        tune(&mut Generator, &Shapes, &Options, &Tuner, Watcher) -> Result<Tuning>;
        write_tiles(&mut Generator, &Shapes, &Options, u64, &[Output], fn(&Tile)) -> Result<()>;
        generate_chunks(&mut Generator, &Shapes, &Options, fn(&Scene) -> ControlFlow<()>)
            -> Result<Option<Report>>;
        write(&mut Generator, &Shapes, &Options, &[Output], fn(&Scene)) -> Result<Summary>;
    }
    Summary {
        terminal_count(&Summary) -> u64;
        triangle_count(&Summary) -> u64;
        reports_to_json(&Summary) -> String;
        printed(&'a Summary) => Iterator<Item = String>;
        report(&'a Summary) -> &'a Report;
        write_duration(&Summary) -> Duration;
    }
    ShapesReader {
        origin(ShapesReader, [f64; 2]) -> ShapesReader;
        on_progress(ShapesReader, fn(f32)) -> ShapesReader;
        load(&ShapesReader, &Path) -> Result<Shapes>;
    }
    GeneratorBuilder {
        backend(GeneratorBuilder, Backend) -> GeneratorBuilder;
        device(GeneratorBuilder, wgpu::Device, wgpu::Queue) -> GeneratorBuilder;
        threads(GeneratorBuilder, usize) -> GeneratorBuilder;
        schedule(GeneratorBuilder, Schedule) -> GeneratorBuilder;
        scheduler(GeneratorBuilder, Scheduler) -> GeneratorBuilder;
        rules(GeneratorBuilder, RuleMode) -> GeneratorBuilder;
        local_grouping(GeneratorBuilder, bool) -> GeneratorBuilder;
        matching(GeneratorBuilder, bool) -> GeneratorBuilder;
        operator_parallelism(GeneratorBuilder, bool) -> GeneratorBuilder;
        prepare_for(GeneratorBuilder, &Shapes) -> GeneratorBuilder;
        to_wgsl(&GeneratorBuilder, &Grammar) -> Result<String>;
        to_cuda(&GeneratorBuilder, &Grammar) -> Result<String>;
        build(GeneratorBuilder, &Grammar) -> Result<Generator>;
    }
    Grammar {
        load(&Path) -> Result<Grammar>;
        parse(&str) -> Result<Grammar>;
        warnings(&'a Grammar) -> &'a [Diagnostic];
        attrs(&'a Grammar) => Iterator<Item = &'a str>;
        lot(&Grammar) -> [f32; 2];
        grid(&Grammar) -> [u32; 2];
        explain(&Grammar) -> String;
        to_dot(&Grammar, &Schedule) -> String;
        to_json(&Grammar, &Schedule) -> String;
    }
    Heuristic { name(&Heuristic) -> &'static str; }
    Options {
        new() -> Options;
        seed(Options, u64) -> Options;
        set(Options, &str, f64) -> Options;
        map(Options, &str, &str) -> Options;
        max_terminals(Options, u64) -> Options;
        max_modules(Options, u64) -> Options;
        max_depth(Options, u32) -> Options;
        max_memory(Options, u64) -> Options;
        on_progress(Options, fn(f32)) -> Options;
    }
    Origin {
        is_geographic(&Origin) -> bool;
        coordinates(&Origin) -> [f64; 2];
        to_json(&Origin) -> String;
    }
    Output {
        new(&Path) -> Result<Output>;
        flat(Output, bool) -> Output;
        picture(Output, Picture) -> Output;
        path(&'a Output) -> &'a Path;
        tile(&Output, usize) -> Output;
        probe(&Output) -> Result<()>;
    }
    Picture {
        new() -> Picture;
        size(Picture, [u32; 2]) -> Picture;
        camera(Picture, f64, f64) -> Picture;
        look_at(Picture, [f64; 3]) -> Picture;
        zoom(Picture, f64) -> Picture;
        drawing(Picture, Drawing) -> Picture;
        render(&Picture, &Scene) -> Result<Vec<[u8; 4]>>;
        render_on_device(&Picture, &DeviceScene) -> Result<Vec<[u8; 4]>>;
    }
    Place {
        path(&'a Place) -> &'a Path;
        line(&Place) -> usize;
        column(&Place) -> usize;
        source(&'a Place) -> &'a str;
        range(&Place) -> Range<usize>;
    }
    Report {
        backend(&Report) -> Backend;
        device(&'a Report) -> &'a str;
        scheduler(&Report) -> Option<Scheduler>;
        schedule(&'a Report) -> Option<&'a Schedule>;
        kernel_terminal_count(&Report) -> u64;
        host_stage_share(&Report) -> Option<f64>;
        duration(&Report) -> Duration;
        compile_duration(&Report) -> Duration;
        warnings(&'a Report) -> &'a [Diagnostic];
        stats(&'a Report) => Iterator<Item = (&'a str, Option<f64>)>;
    }
    RuleMode { name(&RuleMode) -> &'static str; }
    Scene {
        len(&Scene) -> usize;
        is_empty(&Scene) -> bool;
        terminals(&'a Scene) => Iterator<Item = Terminal<'a>>;
        digest(&Scene) -> Digest;
        triangle_count(&Scene) -> u64;
        segment_count(&Scene) -> u64;
        module_count(&Scene) -> u64;
        bounds(&Scene) -> Option<[[f64; 3]; 2]>;
        reports_to_json(&Scene) -> String;
        printed(&Scene) => Iterator<Item = String>;
        report(&'a Scene) -> &'a Report;
        write(&Scene, &Path) -> Result<()>;
        write_all(&Scene, &[Output]) -> Result<()>;
    }
    Schedule { name(&Schedule) -> &'static str; }
    Scheduler { name(&Scheduler) -> &'static str; }
    Search { name(&Search) -> &'static str; }
    Shapes {
        reader() -> ShapesReader;
        load(&Path) -> Result<Shapes>;
        load_with_origin(&Path, [f64; 2]) -> Result<Shapes>;
        parse_geojson(&str, Option<[f64; 2]>) -> Result<Shapes>;
        grid([f32; 2], [u32; 2]) -> Result<Shapes>;
        variants(&Shapes, Vec<Variant>) -> Result<Shapes>;
        len(&Shapes) -> usize;
        is_empty(&Shapes) -> bool;
        origin(&Shapes) -> Option<Origin>;
        warnings(&'a Shapes) -> &'a [Diagnostic];
    }
    Terminal {
        id(&Terminal) -> u64;
        initial_shape(&Terminal) -> usize;
        variant(&Terminal) -> Option<usize>;
        feature_id(&Terminal<'a>) -> Option<&'a str>;
        matrix(&Terminal) -> Matrix;
        end_points(&Terminal) -> Option<[[f64; 3]; 2]>;
        color(&Terminal) -> [u8; 4];
        shared_mesh(&Terminal) -> Option<usize>;
        mesh(&Terminal) -> Mesh;
    }
    Tile {
        scene(&'a Tile) -> &'a Scene;
        initial_shape_count(&Tile) -> usize;
        outputs(&'a Tile) -> &'a [Output];
    }
    TunedSchedule {
        load(&Path) -> Result<TunedSchedule>;
        parse(&str) -> Result<TunedSchedule>;
        save(&TunedSchedule, &Path) -> Result<()>;
        probe(&Path) -> Result<()>;
        scheduler(&TunedSchedule) -> Option<Scheduler>;
        lanes(&TunedSchedule) -> Option<u32>;
        matching(&TunedSchedule) -> Option<bool>;
        group_count(&TunedSchedule) -> usize;
        check(&TunedSchedule, &Grammar) -> Result<Vec<Diagnostic>>;
    }
    Tuner {
        new() -> Tuner;
        budget(Tuner, Duration) -> Tuner;
        search(Tuner, Search) -> Tuner;
        heuristic(Tuner, Heuristic, bool) -> Tuner;
    }
    Tuning {
        schedule(&Tuning) -> TunedSchedule;
        duration(&Tuning) -> Duration;
        duration_of(&Tuning, &Schedule) -> Option<Duration>;
        candidate_count(&Tuning) -> usize;
        is_complete(&Tuning) -> bool;
        search(&Tuning) -> Search;
        backend(&Tuning) -> Backend;
        device(&'a Tuning) -> &'a str;
        digest(&Tuning) -> Digest;
        terminal_count(&Tuning) -> u64;
    }
    Variant {
        new(u64) -> Variant;
        set(Variant, &str, f64) -> Variant;
    }
    Viewer {
        new(&Path) -> Viewer;
        compiler(Viewer, Compiler) -> Viewer;
        shapes(Viewer, MakeShapes) -> Viewer;
        watch(Viewer, &Path) -> Viewer;
        options(Viewer, Options) -> Viewer;
        generator(Viewer, GeneratorBuilder) -> Viewer;
        picture(Viewer, Picture) -> Viewer;
        flat(Viewer, bool) -> Viewer;
        output(Viewer, Output) -> Viewer;
        show(Viewer) -> Result<()>;
    }

    Batch {
        terminals(&Batch<'a>) -> &'a wgpu::Buffer;
        order(&Batch<'a>) -> &'a wgpu::Buffer;
        instances(&Batch) -> Range<u32>;
        mesh(&Batch<'a>) -> Triangles<'a>;
        is_mirrored(&Batch) -> bool;
    }
    DeviceScene {
        len(&DeviceScene) -> usize;
        is_empty(&DeviceScene) -> bool;
        report(&'a DeviceScene) -> &'a Report;
        placements(&DeviceScene) => ExactSizeIterator<Item = Matrix>;
        batches(&'a DeviceScene) => ExactSizeIterator<Item = Batch<'a>>;
        triangles(&'a DeviceScene) => ExactSizeIterator<Item = Triangles<'a>>;
        download(&DeviceScene) -> Result<Scene>;
    }
    Geometry { name(&Geometry) -> &'static str; }
    Triangles {
        vertices(&Triangles<'a>) -> &'a wgpu::Buffer;
        indices(&Triangles<'a>) -> &'a wgpu::Buffer;
        range(&Triangles) -> Range<u32>;
    }

    Number {
        size(Axis) -> Number;
        split_index() -> Number;
        less_than(Number, f32) -> Condition;
    }
    Rules {
        new() -> Rules;
        attr(&mut Rules, &str, f32) -> Number;
        random(&mut Rules) -> Number;
        define(&mut Rules, &str, Body);
        build(Rules, &str) -> Result<Grammar>;
    }
    Size {
        absolute(f32) -> Size;
        relative(f32) -> Size;
        floating(f32) -> Size;
    }
    Steps {
        new() -> Steps;
        translate(Steps, f32, Number, &Number) -> Steps;
        rotate(Steps, f32, Number, &Number) -> Steps;
        resize(Steps, f32, Number, &Number) -> Steps;
        extrude(Steps, f32) -> Steps;
        color(Steps, f32, Number, &Number) -> Steps;
        primitive(Steps, Primitive) -> Steps;
        leaf(Steps) -> Body;
        discard(Steps) -> Body;
        rule(Steps, &str) -> Body;
        each(Steps, Vec<Body>) -> Body;
        case(Steps, Condition, Body, Body) -> Body;
        split(Steps, Axis, Vec<(Size, Body)>) -> Body;
        repeat(Steps, Axis, Vec<(Size, Body)>) -> Body;
        faces(Steps, Vec<(Faces, Body)>) -> Body;
    }
}

traits! {
    [Debug + Send] for Generator, Viewer;
    [Debug + Send + Sync] for DeviceScene, Tile;
    [Clone + Debug + Send + Sync] for ShapesReader, Summary;
    [Clone + Debug + Send + Sync] for Body, Condition, Device, Grammar, Number, Output, Report, Scene,
        Shapes, Size, Tuning, Variant;
    [Clone + Debug + Send + Sync + Default] for Compiler, GeneratorBuilder, Options, Picture, Rules,
        Schedule, Steps, Tuner;
    [Clone + Debug + Send + Sync + Display] for Diagnostic, Digest, Origin, Place, TunedSchedule;
    [Clone + Debug + Send + Sync + PartialEq] for Mesh, Origin, Picture;
    [Copy + Debug + Send + Sync] for Batch, Terminal, Triangles;
    [Copy + Debug + Send + Sync + Eq + Hash] for Axis, Backend, Digest, Drawing, Faces, Geometry,
        Heuristic, Primitive, RuleMode, Scheduler, Search;
    [Eq + Hash] for Schedule, TunedSchedule;
    [Default] for Backend, Drawing, RuleMode, Search;
    [std::error::Error + Clone + Send + Sync + 'static] for Error;
    [From<TunedSchedule>] for Schedule;
    [Add<Output = Digest>] for Digest;
    [Add<f32, Output = Number> + Sub<Number, Output = Number>] for Number;
    [Mul<f32, Output = Number> + Div<Number, Output = Number>] for Number;
    [Not<Output = Condition> + BitAnd<Output = Condition> + BitOr<Output = Condition>] for Condition;
}

const _: fn(Mesh) = |Mesh { positions, normals, triangles, .. }| {
    let _: ([Vec<[f32; 3]>; 2], Vec<[u32; 3]>) = ([positions, normals], triangles);
};
const _: fn(Axis) = |(Axis::X | Axis::Y | Axis::Z)| ();
const _: fn(TunedSchedule) -> Schedule = Schedule::Tuned;
const _: [Faces; 8] = {
    use Faces::*;
    [Front, Back, Left, Right, Top, Bottom, Sides, All]
};
const _: [Primitive; 6] = {
    use Primitive::*;
    [Cube, Quad, Disk, Cylinder, Cone, Sphere]
};

#[test]
fn every_choice_keeps_its_name() {
    macro_rules! choices {
        ($($owner:ident { $($variant:ident $name:literal),* })*) => {$(
            let all: &'static [$owner] = $owner::ALL;
            let named: Vec<_> = all.iter().map(|it| (it, it.name())).collect();
            assert_eq!(named, [$((&$owner::$variant, $name)),*]);
        )*};
    }
    choices! {
        Backend { Auto "auto", Reference "reference", Cpu "cpu", Wgpu "wgpu", Cuda "cuda" }
        Drawing {
            Vertices "vertices",
            HardwareInstancing "hardware-instancing",
            SoftwareInstancing "software-instancing"
        }
        Geometry { Instances "instances", Vertices "vertices" }
        Heuristic {
            SequenceFusion "sequence-fusion",
            DivergenceAvoidance "divergence-avoidance",
            GroupSize "group-size"
        }
        RuleMode { Compiled "compiled", Interpreted "interpreted" }
        Schedule { Auto "auto", PerOperator "per-operator", PerRule "per-rule", Fused "fused" }
        Scheduler { Multipass "multipass", Megakernel "megakernel" }
        Search { Auto "auto", Exhaustive "exhaustive", Random "random", Annealing "annealing" }
    }
}

#[test]
fn a_vertex_keeps_its_layout() {
    use wgpu::VertexFormat::{Float32x3, Uint32, Unorm8x4};
    let wgpu::VertexBufferLayout { array_stride, attributes, .. } = gpu::VERTEX_LAYOUT;
    let found: Vec<_> =
        attributes.iter().map(|it| (it.shader_location, it.offset, it.format)).collect();
    assert_eq!(found, [(0, 0, Float32x3), (1, 12, Unorm8x4), (2, 16, Float32x3), (3, 28, Uint32)]);
    assert_eq!(array_stride, 32);
}

fn sources(path: PathBuf) -> String {
    match path.read_dir() {
        Ok(_) if path.ends_with("bin") => String::new(),
        Ok(entries) => entries.map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

/// The library denies `unreachable_pub`, so each `pub fn` in it is public.
#[test]
fn every_public_function_is_listed() {
    let text = sources(Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let (mut owner, mut found) = ("", Vec::new());
    for line in text.lines() {
        if line.starts_with("impl") {
            owner = line.rsplit(' ').nth(1).unwrap().split('<').next().unwrap();
        } else if let Some((before, after)) = line.split_once("pub fn ") {
            let name = after.split(['(', '<']).next().unwrap();
            found.push([if before.is_empty() { "graftal" } else { owner }, name]);
        }
    }
    let unlisted: Vec<_> = found.iter().filter(|method| !METHODS.contains(method)).collect();
    assert!(unlisted.is_empty(), "{unlisted:?}");
    assert_eq!(found.len(), METHODS.len());
}
