"""Prints what Pixar's USD finds in a layer, as JSON."""

import json
import sys

import numpy as np
from pxr import Usd, UsdGeom, UsdShade

stage = Usd.Stage.Open(sys.argv[1])
now = Usd.TimeCode.Default()


def moved(points, matrix):
    matrix = np.array(matrix)
    return points @ matrix[:3, :3] + matrix[3, :3]


def triangles(mesh):
    indices = np.array(mesh.GetFaceVertexIndicesAttr().Get()).reshape(-1, 3)
    return np.array(mesh.GetPointsAttr().Get(), dtype=float)[indices], indices


def look(mesh):
    """The diffuse colour, or the file that it comes from."""
    material = UsdShade.MaterialBindingAPI(mesh).ComputeBoundMaterial()[0]
    color = material.ComputeSurfaceSource()[0].GetInput("diffuseColor")
    if not color.HasConnectedSource():
        return [round(level, 3) for level in color.Get()]
    assert UsdGeom.PrimvarsAPI(mesh).HasPrimvar("st")
    return color.GetConnectedSources()[0][0].source.GetInput("file").Get().resolvedPath


corners, owners, looks, instances = [np.zeros((0, 3, 3))], [], [], 0
for prim in stage.GetDefaultPrim().GetChildren():
    if not prim.IsA(UsdGeom.Boundable):
        continue
    to_world = UsdGeom.Xformable(prim).ComputeLocalToWorldTransform(now)
    features = prim.GetAttribute("primvars:feature").Get() if prim.HasAttribute("primvars:feature") else None
    if prim.IsA(UsdGeom.PointInstancer):
        instancer = UsdGeom.PointInstancer(prim)
        mesh = UsdGeom.Mesh(stage.GetPrimAtPath(instancer.GetPrototypesRel().GetTargets()[0]))
        own, _ = triangles(mesh)
        poses = instancer.ComputeInstanceTransformsAtTime(now, now)
        instances += len(poses)
        corners += [moved(own, pose * to_world) for pose in poses]
        owners += list(np.repeat(features or [], len(own)))
    else:
        mesh = UsdGeom.Mesh(prim)
        own, indices = triangles(mesh)
        corners.append(moved(own, to_world))
        owners += [features[first] for first in indices[:, 0].tolist()] if features else []
    looks.append(look(mesh))

corners, owners = np.concatenate(corners), np.array(owners)
box = UsdGeom.BBoxCache(now, ["default"]).ComputeWorldBound(stage.GetDefaultPrim()).ComputeAlignedRange()
near = corners - (corners[0, 0] if len(corners) else 0)
features = []
for number in sorted(set(owners.tolist())):
    data = stage.GetPrimAtPath(f"/Scene/Features/feature_{number}").GetCustomData()
    data.pop("userDocBrief", None)  # The schema's own.
    features.append({**data, "top": corners[owners == number][..., 1].max()})
found = {
    "up": UsdGeom.GetStageUpAxis(stage),
    "metres": UsdGeom.GetStageMetersPerUnit(stage),
    "triangles": len(corners),
    "instances": instances,
    "volume": np.linalg.det(near).sum() / 6,
    "bounds": None if box.IsEmpty() else [list(box.GetMin()), list(box.GetMax())],
    "vertex_bounds": [corners.min((0, 1)).tolist(), corners.max((0, 1)).tolist()] if len(corners) else None,
    "looks": looks,
    "features": features,
}
print(json.dumps(found))
