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
      SurfaceLevelSet(std::shared_ptr<const Solids> solids,
                      const SurfaceMesh            &interface,
                      const FlushFaces             &flush)
        : distance(std::move(solids), interface, flush)
        , far_field(distance, interface.bounds())
      {}

      double value(const dealii::Point<3> &point,
                   const unsigned int = 0) const override
      {
        return far_field.value({point[0], point[1], point[2]});
      }

    private:
      const SurfaceDistance distance;
      const FarField        far_field;
    };

    using Vector = SurfaceMesh::Vector;
    using Box    = std::array<Vector, 2>;

    double longest_side(const Box &box)
    {
      const Vector extent = difference(box[1], box[0]);
      return *std::max_element(extent.begin(), extent.end());
    }

    double area_of(const SurfaceMesh &mesh)
    {
      double area = 0;
      for (const SurfaceMesh::Facet &facet : mesh.facets)
        area += length(mesh.area_vector(facet));
      return area;
    }

    /// By the divergence theorem, for facets whose normals point outwards.
    double volume_of(const SurfaceMesh &mesh)
    {
      double volume = 0;
      for (const SurfaceMesh::Facet &facet : mesh.facets)
        volume += dot(difference(mesh.vertices[facet[0]], mesh.vertices[0]),
                      mesh.area_vector(facet)) /
                  3;
      return volume;
    }

    std::string scale_key(const SurfaceOptions &options)
    {
      return options.key.substr(0, options.key.rfind('/') + 1) + "Scale";
    }

    void scale(const GeometryFile   &file,
               const SurfaceOptions &options,
               SurfaceMesh          &mesh)
    {
      const double size = options.scale * longest_side(mesh.bounds());
      if (options.scale != 1 && !(size > 1e-30 && size < 1e30))
        throw InputError(scale_key(options),
                         sentence("This makes '",
                                  file.path,
                                  "' ",
                                  size,
                                  " across. Choose a factor that brings this "
                                  "between 1e-30 and 1e30."));
      for (Vector &vertex : mesh.vertices)
        vertex = moved({}, options.scale, vertex);
    }

    /// The box that the options give, completed by a margin round @p bounds.
    Box domain_box(const Box &bounds, const SurfaceOptions &options)
    {
      const double margin = longest_side(bounds) / 4;
      Box          box    = {moved(bounds[0], -margin, {1, 1, 1}),
                             moved(bounds[1], margin, {1, 1, 1})};
      for (unsigned int side = 0; side < 2; ++side)
        if (const std::vector<double> &given =
              side == 0 ? options.lower_corner : options.upper_corner;
            given.size() == 3)
          std::copy(given.begin(), given.end(), box[side].begin());
      return box;
    }

    /// Warn of a surface that misses the domain, or seems to be in other units.
    void check_fit(const GeometryFile       &file,
                   const SurfaceOptions     &options,
                   const SurfaceMesh        &mesh,
                   const Box                &domain,
                   std::vector<std::string> &warnings)
    {
      const bool meets = std::any_of(
        mesh.facets.begin(),
        mesh.facets.end(),
        [&](const SurfaceMesh::Facet &facet) {
          const auto [lower, upper] = bounds_of({mesh.vertices[facet[0]],
                                                 mesh.vertices[facet[1]],
                                                 mesh.vertices[facet[2]]});
          for (unsigned int axis = 0; axis < 3; ++axis)
            if (upper[axis] < domain[0][axis] || lower[axis] > domain[1][axis])
              return false;
          return true;
        });

      // Metres and millimetres are mixed up most often. A ratio of a few
      // hundred is closer to that factor than to any intended one.
      const double size  = longest_side(mesh.bounds()),
                   ratio = size / longest_side(domain);
      if (!(ratio > 0) || (meets && ratio < 200 && ratio > 1. / 500))
        return;
      const double factor = std::pow(1000., -std::round(std::log10(ratio) / 3));
      warnings.push_back(sentence(
        "The surface in '",
        file.path,
        "' is ",
        size,
        " across and the domain ",
        longest_side(domain),
        meets ? "" : ", and it does not pass through the domain",
        ". If their units differ, set ",
        scale_key(options),
        factor == 1 ? "" : sentence(", perhaps to ", options.scale * factor),
        "."));
    }

    void describe(const GeometryFile  &file,
                  const SurfaceMesh   &mesh,
                  const std::size_t    n_shells,
                  const Solids        &solids,
                  SurfaceInterface<3> &result)
    {
      const auto [lower, upper] = mesh.bounds();
      // Beyond this, single precision is coarser than 1e-4 of the size.
      if (length(lower) > 1000 * length(difference(upper, lower)))
        result.warnings.push_back("The surface in '" + file.path +
                                  "' lies far from the origin for its size, so "
                                  "its coordinates have few "
                                  "digits left for its shape. Move it to the "
                                  "origin before exporting it.");
      if (solids.doubtful_contact)
        result.warnings.push_back(
          "In '" + file.path +
          "', a shell within a body touches another near " +
          point_text(*solids.doubtful_contact) +
          ". It is taken as a cavity. If it is a body, unite them in a CAD "
          "program.");
      result.notes.push_back(sentence("Closed surface of ",
                                      mesh.facets.size(),
                                      " facets in ",
                                      n_shells,
                                      n_shells == 1 ? " shell" : " shells",
                                      ", from ",
                                      point_text(lower),
                                      " to ",
                                      point_text(upper),
                                      ": area ",
                                      result.area,
                                      ", volume ",
                                      result.volume,
                                      "."));
      if (solids.n_cavities() > 0)
        result.notes.push_back(
          sentence("Shells within a body are cavities. The surface has ",
                   solids.n_cavities(),
                   "."));
      if (solids.contact)
        result.notes.emplace_back("Bodies that touch or overlap are united.");
    }

    SurfaceInterface<3> read_closed_surface(const GeometryFile   &file,
                                            const SurfaceOptions &options)
    {
      SurfaceInterface<3> result;
      SurfaceMesh         mesh = read_facets(file, result.warnings);
      scale(file, options, mesh);
      close_surface(file, mesh, result.warnings);
      const auto       shells = orient_shells(mesh);
      const Box        domain = domain_box(mesh.bounds(), options);
      const FlushFaces flush(domain, mesh);
      const auto       solids = std::make_shared<const Solids>(mesh, shells);

      SurfaceMesh  interface = solids->boundary();
      const double area      = area_of(interface);
      result.volume          = volume_of(interface);
      if (result.volume <= 1e-7 * area * longest_side(mesh.bounds()))
        file.refuse("is flat and encloses no volume. Give it a thickness.");
      // Half a thin wall's thickness is volume / area, and must be resolved.
      result.smallest_feature =
        std::min(faceting_width(mesh), result.volume / area);

      flush.drop_facets(interface);
      result.area = area_of(interface);
      if (result.area > 0)
        result.level_set =
          std::make_shared<SurfaceLevelSet>(solids, interface, flush);
      else
        result.level_set =
          std::make_shared<dealii::Functions::ConstantFunction<3>>(
            solids->encloses(moved(
              domain[0], 1 / std::sqrt(5.), difference(domain[1], domain[0]))) ?
              -1. :
              1.);

      const Box round = domain_box(mesh.bounds(), {});
      for (unsigned int axis = 0; axis < 3; ++axis)
        {
          result.lower_corner[axis] = round[0][axis];
          result.upper_corner[axis] = round[1][axis];
        }
      check_fit(file, options, mesh, domain, result.warnings);
      describe(file, mesh, shells.size(), *solids, result);
      if (flush.any())
        result.notes.emplace_back(
          "Facets that lie on the domain's box are no interface.");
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
