#ifndef interflux_internal_geometry_solids_solid_model_h
#define interflux_internal_geometry_solids_solid_model_h

#include <interflux/internal/geometry/solids/surface_mesh.h>

#include <memory>
#include <optional>
#include <string>

namespace Interflux::internal
{
  /// The surface that a curved face of a CAD model lies on, extended beyond the
  /// face. It may be used from several threads at once.
  class ExactSurface
  {
  public:
    using Parameters = std::array<double, 2>;

    virtual ~ExactSurface() = default;

    /**
     * The tangent plane at the point of the surface that is closest to @p
     * point, with the face's normal. The search starts at the given parameters,
     * and fails at an apex or beyond a centre of curvature.
     */
    virtual std::optional<Plane>
    tangent_plane(const Coordinates &point, const Parameters &start) const = 0;
  };

  /**
   * The boundary of some bodies, as facets that know the faces they stand for.
   * A flat face is exact. A curved face from a CAD model also has its exact
   * surface, and its facets lie as much within that as beyond it.
   */
  struct SolidModel
  {
    /// A closed set of facets.
    struct Shell
    {
      /// Whether all facets face the same way. The shell may then pass through
      /// itself, and encloses the points round which it winds.
      bool is_oriented = false;
      bool is_cavity   = false;
      /// The shells that it lies within without touching them, in rising order.
      std::vector<unsigned int> containers = {};
      /// The place in `bodies` of the body that it bounds.
      unsigned int body = 0;
    };

    /// What the user calls a solid.
    struct Body
    {
      unsigned int number = 0; ///< From 1, in the file's order.
      /// Its own name first, then those of the assemblies that hold it.
      std::vector<std::string> names = {};
    };

    struct Face
    {
      unsigned int         number = 0; ///< From 1, through the whole file.
      std::string          name   = {};
      std::string          kind   = {}; ///< Such as `plane` or `cylinder`.
      unsigned int         shell  = 0;
      std::optional<Plane> plane  = {};                 ///< If it is flat.
      std::shared_ptr<const ExactSurface> surface = {}; ///< May be null.
      /// Points this close to the face lie on it, to the file's precision.
      double tolerance = 0;
      /// Faces that join without an edge have the same number here.
      unsigned int patch = 0;
    };

    /// What a facet knows of its face.
    struct FacetData
    {
      unsigned int face = 0;
      Triangle     normals{}; ///< Of the smooth face, at the facet's corners.
      /// The greatest distance between the facet and the smooth face.
      double                   sagitta = 0;
      ExactSurface::Parameters parameters{}; ///< Of the facet's centre.
    };

    SurfaceMesh            mesh;
    std::vector<FacetData> facets;
    std::vector<Face>      faces;
    std::vector<Shell>     shells;
    std::vector<Body>      bodies;

    std::string path; ///< Of the file, for messages.
    /// The mean width of the facets on curved faces that have no exact surface,
    /// or zero. Smaller cells would resolve the facets and not the shape.
    double faceting_width = 0;
    /// The mean angle between those facets and the smooth faces' normals at
    /// their corners.
    double faceting_angle = 0;

    std::vector<std::string>
      warnings; ///< Signs of damage in the chosen bodies.

    const Face &face_of(const unsigned int facet) const
    {
      return faces[facets[facet].face];
    }

    /// The area that a facet stands for: its own, or that of the exact surface.
    double area_of(unsigned int facet) const;

    /// Fill in the faces' patches, from the rest.
    void join_patches();
  };

  /// Facets that meet at a smaller angle, 35 degrees, can stand for a smooth
  /// surface. Exporters stay below 30, and chamfers are mostly at 45.
  inline constexpr double sharp_angle = 0.6;
} // namespace Interflux::internal

#endif
