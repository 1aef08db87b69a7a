#include <interflux/internal/import/solids/cad_surface.h>

#include <BRep_Tool.hxx>
#include <GeomAdaptor_Surface.hxx>
#include <GeomLib_IsPlanarSurface.hxx>
#include <Geom_Surface.hxx>
#include <Precision.hxx>
#include <Standard_Failure.hxx>
#include <gp_Cylinder.hxx>
#include <gp_Pln.hxx>
#include <gp_Sphere.hxx>

namespace Interflux::internal
{
  namespace
  {
    /// A cylinder, or a sphere if the axis is zero. The closed form also holds
    /// at a sphere's poles, where its parameters degenerate.
    class RoundSurface : public ExactSurface
    {
    public:
      RoundSurface(const Coordinates &center,
                   const Coordinates &axis,
                   const double       radius,
                   const double       sign)
        : center(center)
        , axis(axis)
        , radius(radius)
        , sign(sign)
      {}

      std::optional<Plane>
      tangent_plane(const Coordinates &point,
                    const Parameters & /*start*/) const override
      {
        const Coordinates offset = difference(point, center),
                          radial =
                            normalized(moved(offset, -dot(offset, axis), axis));
        if (dot(radial, radial) == 0)
          return {};
        return Plane::through(moved(center, radius, radial),
                              scaled(sign, radial));
      }

    private:
      const Coordinates center, axis;
      const double      radius, sign;
    };

    /// Any surface. Newton's method finds the closest point.
    class ParametricSurface : public ExactSurface
    {
    public:
      ParametricSurface(const Handle(Geom_Surface) & surface,
                        const double scale,
                        const double sign)
        : surface(surface)
        , scale(scale)
        , sign(sign)
      {}

      std::optional<Plane> tangent_plane(const Coordinates &point,
                                         const Parameters &start) const override
      {
        try
          {
            return search(
              gp_Pnt(point[0] / scale, point[1] / scale, point[2] / scale),
              start);
          }
        catch (const Standard_Failure &)
          {
            // An offset surface has no derivatives where its base has no
            // normal.
            return {};
          }
      }

    private:
      std::optional<Plane> search(const gp_Pnt &target, Parameters at) const
      {
        constexpr unsigned int most_steps = 12;
        for (unsigned int step = 0; step < most_steps; ++step)
          {
            gp_Pnt foot;
            gp_Vec u, v, uu, vv, uv;
            surface->D2(at[0], at[1], foot, u, v, uu, vv, uv);
            const gp_Vec offset(foot, target), normal = u.Crossed(v);
            const double a           = u.Dot(u) - offset.Dot(uu),
                         b           = u.Dot(v) - offset.Dot(uv),
                         c           = v.Dot(v) - offset.Dot(vv),
                         determinant = a * c - b * b;
            if (!(a > 0 && determinant > 0 &&
                  normal.Magnitude() > 1e-8 * (u.Dot(u) + v.Dot(v))))
              return {};
            const double du = (c * offset.Dot(u) - b * offset.Dot(v)) /
                              determinant,
                         dv = (a * offset.Dot(v) - b * offset.Dot(u)) /
                              determinant;

            // The distance from the tangent plane errs by the square of the
            // step.
            if ((u * du + v * dv).Magnitude() <
                1e-6 * offset.Magnitude() + Precision::Confusion())
              return Plane::through(
                scaled(scale, from_cad(foot.XYZ())),
                scaled(sign, normalized(from_cad(normal.XYZ()))));
            at = {at[0] + du, at[1] + dv};
          }
        return {};
      }

      const Handle(Geom_Surface) surface;
      const double scale, sign;
    };
  } // namespace

  void describe_surface(const TopoDS_Face &shape,
                        const double       scale,
                        SolidModel::Face  &face)
  {
    const Handle(Geom_Surface) surface = BRep_Tool::Surface(shape);
    const GeomAdaptor_Surface adaptor(surface);
    const double sign  = shape.Orientation() == TopAbs_REVERSED ? -1 : 1;
    const auto   place = [&](const gp_Pnt &point) {
      return scaled(scale, from_cad(point.XYZ()));
    };

    // IGES files give planes as splines.
    if (const GeomLib_IsPlanarSurface flat(surface, Precision::Confusion());
        flat.IsPlanar())
      {
        face.kind = "plane";
        face.plane =
          Plane::through(place(flat.Plan().Location()),
                         from_cad(flat.Plan().Axis().Direction().XYZ()));
      }
    else if (adaptor.GetType() == GeomAbs_Cylinder)
      {
        const gp_Cylinder cylinder = adaptor.Cylinder();
        face.kind                  = "cylinder";
        face.surface               = std::make_shared<RoundSurface>(
          place(cylinder.Location()),
          from_cad(cylinder.Axis().Direction().XYZ()),
          scale * cylinder.Radius(),
          cylinder.Direct() ? sign : -sign);
      }
    else if (adaptor.GetType() == GeomAbs_Sphere)
      {
        const gp_Sphere sphere = adaptor.Sphere();
        face.kind              = "sphere";
        face.surface =
          std::make_shared<RoundSurface>(place(sphere.Location()),
                                         Coordinates{},
                                         scale * sphere.Radius(),
                                         sphere.Direct() ? sign : -sign);
      }
    else
      {
        face.kind = adaptor.GetType() == GeomAbs_Cone  ? "cone" :
                    adaptor.GetType() == GeomAbs_Torus ? "torus" :
                                                         "curved";
        face.surface =
          std::make_shared<ParametricSurface>(surface, scale, sign);
      }
  }
} // namespace Interflux::internal
