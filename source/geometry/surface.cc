#include <interflux/internal/geometry/surface.h>
#include <interflux/internal/geometry/surface_far_field.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>

namespace Interflux::internal
{
  namespace
  {
    class SurfaceLevelSet : public dealii::Function<3>
    {
    public:
      explicit SurfaceLevelSet(const SurfaceMesh &mesh)
        : distance(mesh)
        , far_field(distance, mesh.bounds())
      {}

      double value(const dealii::Point<3> &point,
                   const unsigned int = 0) const override
      {
        return far_field.value({point[0], point[1], point[2]});
      }

      const SurfaceDistance distance;

    private:
      const FarField far_field;
    };

    SurfaceInterface<3> read_closed_surface(const GeometryFile   &file,
                                            const SurfaceOptions &options)
    {
      SurfaceMesh mesh = read_facets(file);
      for (SurfaceMesh::Vector &vertex : mesh.vertices)
        for (double &coordinate : vertex)
          coordinate *= options.scale;
      close_surface(file, mesh);
      const auto shells         = orient_shells(mesh);
      const auto level_set      = std::make_shared<SurfaceLevelSet>(mesh);
      const auto [lower, upper] = mesh.bounds();
      const auto extent         = difference(upper, lower);

      SurfaceInterface<3> result;
      result.level_set = level_set;
      result.volume    = level_set->distance.volume(shells);
      for (const SurfaceMesh::Facet &facet : mesh.facets)
        result.area += length(mesh.area_vector(facet));

      const auto contact = level_set->distance.contact(shells);
      if (contact)
        result.warnings.push_back("Bodies in '" + file.path +
                                  "' touch or overlap near " +
                                  point_text(*contact) +
                                  ". Where two overlap counts as outside. "
                                  "Unite them in a CAD program.");
      else if (result.volume <= 1e-7 * result.area * length(extent))
        file.refuse("is flat and encloses no volume. Give it a thickness.");

      // Half a thin wall's thickness is volume / area, and must be resolved.
      result.smallest_feature =
        std::min(faceting_width(mesh), std::abs(result.volume) / result.area);

      const double margin = *std::max_element(extent.begin(), extent.end()) / 4;
      for (unsigned int axis = 0; axis < 3; ++axis)
        {
          result.lower_corner[axis] = lower[axis] - margin;
          result.upper_corner[axis] = upper[axis] + margin;
        }

      // Beyond this, single precision is coarser than 1e-4 of the size.
      if (length(lower) > 1000 * length(extent))
        result.warnings.push_back("The surface in '" + file.path +
                                  "' lies far from the origin for its size, so "
                                  "its coordinates have few "
                                  "digits left for its shape. Move it to the "
                                  "origin before exporting it.");
      result.notes.push_back(
        sentence("Closed surface of ",
                 mesh.facets.size(),
                 " facets in ",
                 shells.size(),
                 shells.size() == 1 ? " shell" : " shells",
                 ", from ",
                 point_text(lower),
                 " to ",
                 point_text(upper),
                 ": area ",
                 result.area,
                 contact ? "" : sentence(", volume ", result.volume),
                 "."));
      return result;
    }
  } // namespace

  bool is_surface_file(const std::string &path)
  {
    const std::string extension = lower_case_extension(path);
    return extension == ".stl" || extension == ".obj";
  }

  template <int dim>
  SurfaceInterface<dim> read_surface(const std::string    &path,
                                     const SurfaceOptions &options)
  {
    const GeometryFile file(options.key, path);
    if constexpr (dim == 3)
      return read_closed_surface(file, options);
    else
      throw InputError("Dimension",
                       sentence("The file '",
                                path,
                                "' is a surface in space, but Dimension is ",
                                dim,
                                ". Set Dimension = 3."));
  }

  template SurfaceInterface<1> read_surface<1>(const std::string &,
                                               const SurfaceOptions &);
  template SurfaceInterface<2> read_surface<2>(const std::string &,
                                               const SurfaceOptions &);
  template SurfaceInterface<3> read_surface<3>(const std::string &,
                                               const SurfaceOptions &);
} // namespace Interflux::internal
