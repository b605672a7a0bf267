//! Colours and CGA's materials as preview surfaces.

use std::fmt::Write;

use graftal_core::scene::{Appearance, Color, Layer, Map, Material, linear, to_linear};
use graftal_import::assets::textures::{Blend, Textures, image_name};

pub fn path_of(prim_name: &str) -> String {
    format!("/Scene/Materials/{prim_name}")
}

/// From the appearance's name. A prim's is ASCII for older readers, and starts with no digit.
pub fn prim_name(appearance: &Appearance, name: &str) -> String {
    match appearance {
        Appearance::Color(_) => name.into(),
        Appearance::Material(_) => {
            format!("m_{}", name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_"))
        }
    }
}

pub fn primvar_of(channel: usize) -> String {
    if channel == 0 { "st".into() } else { format!("st{channel}") }
}

fn surface(name: &str, inputs: &str, other_shaders: &str) -> String {
    format!(
        "def Material \"{name}\" {{\n    token outputs:surface.connect = <{}/Surface.outputs:surface>\n    def Shader \"Surface\" {{\n        \
         uniform token info:id = \"UsdPreviewSurface\"\n{inputs}        token outputs:surface\n    }}\n{other_shaders}}}\n",
        path_of(name)
    )
}

pub fn of_color(color: Color, name: &str) -> String {
    let [red, green, blue, _] = color.map(|level| linear(level) as f32);
    let opacity = f32::from(color[3]) / 255.0;
    let inputs = format!(
        "        color3f inputs:diffuseColor = ({red}, {green}, {blue})\n        float inputs:opacity = {opacity}\n        float inputs:roughness = 0.8\n"
    );
    surface(name, &inputs, "")
}

/// One input of a surface: its type and name, its levels, and the image and channels that they multiply.
struct Input<'a> {
    declaration: (&'static str, &'static str),
    levels: [f32; 3],
    texture: Option<(usize, &'a Map)>,
    output: &'static str,
}

fn inputs<'a>(material: &'a Material, textures: &mut Textures) -> Vec<Input<'a>> {
    let linear = |levels: [f32; 3]| levels.map(|level| to_linear(level.into()).min(1.0) as f32);
    let maps = [Layer::Color, Layer::Opacity].map(|layer| material.map(layer));
    let base = textures.blended(Blend::ColorAndOpacity, maps).zip(maps[0].or(maps[1]));
    let see_through =
        base.filter(|&(image, _)| material.mode != "opaque" && !textures.is_opaque(image));
    let mut own = |layer: Layer| {
        material.map(layer).filter(|map| textures.has(map)).map(|map| (textures.single(map), map))
    };
    let input =
        |declaration, levels, texture, output| Input { declaration, levels, texture, output };
    let mut inputs = vec![
        input(("color3f", "diffuseColor"), linear(material.color), base, "rgb"),
        input(("float", "opacity"), [material.opacity; 3], see_through, "a"),
        input(("color3f", "emissiveColor"), linear(material.emissive), own(Layer::Emissive), "rgb"),
        input(("float", "roughness"), [material.roughness; 3], own(Layer::Roughness), "g"),
        input(("float", "metallic"), [material.metallic; 3], own(Layer::Metallic), "b"),
    ];
    let occlusion = own(Layer::Occlusion).or_else(|| own(Layer::Dirt));
    inputs.extend(
        occlusion.map(|texture| input(("float", "occlusion"), [1.0; 3], Some(texture), "r")),
    );
    inputs.extend(
        own(Layer::Normal)
            .map(|texture| input(("normal3f", "normal"), [2.0; 3], Some(texture), "rgb")),
    );
    inputs.extend(
        (material.mode == "mask")
            .then(|| input(("float", "opacityThreshold"), [material.cutoff; 3], None, "r")),
    );
    inputs
}

pub fn of_material(material: &Material, name: &str, stem: &str, textures: &mut Textures) -> String {
    let path = path_of(name);
    let mut values = String::new();
    let mut shaders = String::new();
    for Input { declaration: (ty, input), levels: [red, green, blue], texture, output } in
        inputs(material, textures)
    {
        let Some((image, map)) = texture else {
            let value =
                if ty == "float" { red.to_string() } else { format!("({red}, {green}, {blue})") };
            _ = writeln!(values, "        {ty} inputs:{input} = {value}");
            continue;
        };
        _ = writeln!(
            values,
            "        {ty} inputs:{input}.connect = <{path}/{input}.outputs:{output}>"
        );
        let reader = primvar_of(material.channel_of(map));
        let alpha = if output == "a" { red } else { 1.0 };
        let bias = if input == "normal" { -1 } else { 0 };
        _ = writeln!(
            shaders,
            "    def Shader \"{input}\" {{\n        uniform token info:id = \"UsdUVTexture\"\n        asset inputs:file = @./{}@\n        \
             float2 inputs:st.connect = <{path}/{reader}.outputs:result>\n        token inputs:sourceColorSpace = \"{}\"\n        \
             token inputs:wrapS = \"repeat\"\n        token inputs:wrapT = \"repeat\"\n        \
             float4 inputs:scale = ({red}, {green}, {blue}, {alpha})\n        float4 inputs:bias = ({bias}, {bias}, {bias}, 0)\n        \
             {} outputs:{output}\n    }}",
            image_name(stem, image, &textures.images[image]),
            if ty == "color3f" { "sRGB" } else { "raw" },
            if output == "rgb" { "float3" } else { "float" },
        );
    }
    for reader in (0..material.channels.len()).map(primvar_of) {
        _ = writeln!(
            shaders,
            "    def Shader \"{reader}\" {{\n        uniform token info:id = \"UsdPrimvarReader_float2\"\n        \
             string inputs:varname = \"{reader}\"\n        float2 outputs:result\n    }}"
        );
    }
    surface(name, &values, &shaders)
}
