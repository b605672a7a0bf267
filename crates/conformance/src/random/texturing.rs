//! Random operators for materials, texture coordinates, assets, trimming and roofs.

use std::sync::Arc;

use glam::DVec3;
use graftal_core::graph::{
    Axis, Expr, Frame, Keep, Modeling, Operator, Part, Roof, Sizing, Type, UvOp, VarId,
};
use graftal_core::mesh::{Asset, Files, Primitive};
use proptest::prelude::*;
use proptest::sample::select;

use super::exprs::{FUEL, TYPES, between, in_rule};

/// Any text names a cone, with more sides for a longer text.
#[derive(Debug)]
pub struct Cones;

impl Files for Cones {
    fn asset(&self, path: &str) -> Asset {
        let mesh = Arc::new(Primitive::Cone.mesh([3 + path.len() as u32, 0]).with_default_uvs());
        Asset { mesh, corner: DVec3::new(-1.0, 0.5, 0.0), size: DVec3::new(2.0, 1.0, 0.5) }
    }

    fn is_asset_name(&self, path: &str) -> bool {
        path.len() < 10
    }

    fn search(&self, _: &str) -> Vec<String> {
        Vec::new()
    }

    fn exists(&self, path: &str) -> bool {
        self.is_asset_name(path)
    }

    fn image_size(&self, _: &str) -> Option<[u32; 2]> {
        None
    }

    fn text(&self, _: &str) -> Option<String> {
        None
    }

    fn bytes(&self, path: &str) -> Result<Arc<[u8]>, String> {
        Err(format!("`{path}` is no image"))
    }
}

/// An operator with one port. The variables after [`FUEL`] are a material attribute of each type.
pub fn operator() -> BoxedStrategy<Operator> {
    let tile = || {
        [(); 2].map(|()| {
            (
                select(&[Sizing::Absolute, Sizing::Relative, Sizing::Floating][..]),
                between(-1.0, 4.0),
            )
                .prop_map(|(sizing, size)| Part { sizing, size })
        })
    };
    let setup = (
        select(&[Frame::Scope, Frame::World][..]),
        select(&[[Axis::X, Axis::Y], [Axis::Z, Axis::X]][..]),
        tile(),
        between(-2.0, 2.0),
    );
    let uv = prop_oneof![
        3 => setup.prop_map(|(frame, axes, tile, skew)| UvOp::Setup { frame, axes, tile, offset: Box::new([0.5.into(), skew.clone()]), skew }),
        3 => Just(UvOp::Project),
        1 => [(); 2].map(|()| [(); 3].map(|()| between(-2.0, 2.0))).prop_map(|rows| UvOp::Transform(Box::new(rows))),
        1 => any::<([bool; 2], bool)>().prop_map(|(marked, uniform)| UvOp::Normalize { marked, uniform }),
        1 => tile().prop_map(UvOp::Tile),
        1 => Just(UvOp::CopyFrom(0)),
    ];
    let material =
        select(&TYPES[..]).prop_flat_map(|ty| (Just(VarId(FUEL.0 + 1 + ty as u32)), in_rule(ty)));
    let modeling = select(
        &[
            Modeling::Offset(Keep::All),
            Modeling::Roof { roof: Roof::Hip, by_height: true },
            Modeling::RotateScope,
            Modeling::Mirror,
        ][..],
    );
    let model = |(modeling, first): (Modeling, Expr)| {
        Operator::Model(
            modeling,
            [first]
                .into_iter()
                .chain(std::iter::repeat(0.0.into()))
                .take(modeling.signature().1)
                .collect(),
        )
    };
    prop_oneof![
        10 => (select(&[0_u8, 0, 0, 2][..]), uv).prop_map(|(set, op)| Operator::Uv(set, op)),
        4 => material.prop_map(|assignment| Operator::Set(vec![assignment])),
        5 => prop_oneof![Just([true.into(), false.into()]), [in_rule(Type::Bool), in_rule(Type::Bool)]].prop_map(Operator::Trim),
        2 => in_rule(Type::Text).prop_map(Operator::Asset),
        1 => Just(Operator::ReverseNormals),
        1 => (modeling, between(-1.0, 1.0)).prop_map(model),
    ]
    .boxed()
}
