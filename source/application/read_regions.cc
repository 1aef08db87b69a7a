#include <interflux/geometry/shapes.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/surface.h>
#include <interflux/internal/problem/formula_shapes.h>

namespace Interflux::internal
{
  namespace
  {
    const std::array<std::string, 4> region_keys = {
      {"/Region", "/File", "/Labels", "/Group"}};

    /// The subsections of the materials that set @p key.
    std::vector<std::string> materials_with(const Parameters  &parameters,
                                            const std::string &key)
    {
      std::vector<std::string> sections;
      for (const NamedSection &material : parameters.sections("Material"))
        if (!parameters.is_default(material.title + key))
          sections.push_back(material.title);
      return sections;
    }

    template <int dim>
    typename Problem<dim>::Region &region_of(const std::string &section,
                                             Problem<dim>      &problem)
    {
      return *std::find_if(problem.regions.begin(),
                           problem.regions.end(),
                           [&](const auto &region) {
                             return "Material " + region.name == section;
                           });
    }

    template <int dim, typename File>
    void take_remarks(const File &file, GeometryFiles<dim> &files)
    {
      const dealii::BoundingBox<dim> box(
        {file.lower_corner, file.upper_corner});
      // An image is read first, and its extent holds.
      if (!files.extent)
        files.extent = box;
      else if (files.sample_spacing == 0)
        files.extent->merge_with(box);
      files.notes.insert(
        files.notes.end(), file.notes.begin(), file.notes.end());
      files.warnings.insert(
        files.warnings.end(), file.warnings.begin(), file.warnings.end());
    }

    template <int dim>
    FunctionPointer<dim> read_surface_file(const Parameters   &parameters,
                                           const std::string  &section,
                                           GeometryFiles<dim> &files)
    {
      const std::string key = section + "/File", path = parameters.get(key);
      if (!is_surface_file(path))
        throw InputError(
          key,
          "The name of '" + path + "' tells no known format. Give " +
            (section == "Interface" ?
               "an image (.tif, .png) or a closed surface (.stl, .obj)." :
               "a closed surface (.stl, .obj). An image goes into "
               "Interface/File, and its values into Labels."));

      const SurfaceInterface<dim> surface =
        read_surface<dim>(path, {key, parameters.number(section + "/Scale")});
      take_remarks(surface, files);
      files.smallest_feature =
        files.smallest_feature > 0 ?
          std::min(files.smallest_feature, surface.smallest_feature) :
          surface.smallest_feature;
      return surface.level_set;
    }

    /// A class of voxels claims where its smoothed distance is the least, which
    /// leaves neither gaps nor films between classes.
    template <int dim>
    void read_label_regions(const Parameters         &parameters,
                            const LabelledImage<dim> &image,
                            Problem<dim>             &problem)
    {
      const std::vector<std::string> sections =
        materials_with(parameters, "/Labels");
      std::vector<std::vector<FunctionPointer<dim>>> borders(
        image.fields.size());
      for (std::size_t i = 0; i < borders.size(); ++i)
        for (std::size_t j = 0; j < i; ++j)
          if (image.fields[i] && image.fields[j])
            {
              const FunctionPointer<dim> difference =
                std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
                  [one   = image.fields[i],
                   other = image.fields[j]](const dealii::Point<dim> &point) {
                    return one->value(point) - other->value(point);
                  });
              borders[i].push_back(difference);
              borders[j].push_back(Shapes::complement(difference));
            }

      for (std::size_t k = 0; k < sections.size(); ++k)
        region_of(sections[k], problem).level_set =
          borders[k].empty() ? constant<dim>(image.fields[k] ? -1 : 1) :
                               Shapes::intersect(borders[k]);
    }
  } // namespace

  void declare_interface_region(Declarer &declare)
  {
    declare("Level set",
            "",
            patterns::formula(),
            "Negative inside, positive outside and zero on the interface, with "
            "any scaling. With neither this nor `File`, nothing is inside.");
    declare("File",
            "",
            patterns::file(),
            "Instead of `Level set`: an image (.tif, .png) or a closed surface "
            "(.stl, .obj). If a material has `Labels`, this is their image, "
            "and nothing is inside.");
    declare("Threshold",
            "",
            patterns::number(),
            "For an image: what is brighter is inside. Empty means Otsu's "
            "threshold.");
    declare("Voxel size",
            "1",
            patterns::lengths(),
            "For an image: the length of a voxel's edges.");
    declare("Scale",
            "1",
            patterns::positive(),
            "For a surface: the factor for its coordinates, such as 0.001 from "
            "millimetres to metres.");
  }

  void declare_material_region(Declarer &declare)
  {
    declare("Region",
            "",
            patterns::formula(),
            "Negative within the material, such as `ball(0, 0, 0.4)`. Give "
            "this, `File`, `Labels` or `Group`. Where regions overlap, the "
            "later material wins, and what none claims is `outside`.");
    declare("File",
            "",
            patterns::file(),
            "A closed surface (.stl, .obj) round the material.");
    declare("Scale",
            "1",
            patterns::positive(),
            "The factor for that surface's coordinates.");
    declare("Labels",
            "",
            patterns::text("values or ranges, such as `85, 170` or `90..255`"),
            "The material's samples, as they are stored, in the image of "
            "`Interface/File`.");
    declare("Group",
            "",
            patterns::text("names or numbers, separated by `,`"),
            "Physical groups of cells in the Gmsh mesh.");
  }

  bool has_geometry_files(const Parameters &parameters)
  {
    return !parameters.is_default("Interface/File") ||
           !parameters.is_default("Domain/File") ||
           !materials_with(parameters, "/File").empty();
  }

  bool has_inside(const Parameters &parameters)
  {
    return !parameters.is_default("Interface/Level set") ||
           (!parameters.is_default("Interface/File") &&
            materials_with(parameters, "/Labels").empty());
  }

  template <int dim>
  void read_region_formulas(const Parameters &parameters, Problem<dim> &problem)
  {
    const auto read = [&](const std::string &key) {
      return parameters.parse(key, [&](const std::string &text) {
        return text.empty() ?
                 nullptr :
                 make_level_set<dim>(text, parameters.definitions());
      });
    };
    problem.level_set = read("Interface/Level set");
    if (problem.level_set && !parameters.is_default("Interface/File") &&
        materials_with(parameters, "/Labels").empty())
      throw InputError(
        "Interface/File",
        "Level set gives the interface too. Keep one of the two.");

    for (const NamedSection &material : parameters.sections("Material"))
      {
        std::vector<std::string> given;
        std::copy_if(region_keys.begin(),
                     region_keys.end(),
                     std::back_inserter(given),
                     [&](const std::string &key) {
                       return !parameters.is_default(material.title + key);
                     });
        if (given.empty())
          throw InputError(
            material.title,
            "It has no region. Set one of Region, File, Labels and Group.");
        if (given.size() > 1)
          throw InputError(
            material.title + given[1],
            given[0].substr(1) +
              " gives this material's region too. Keep one of the two.");
        if (given[0] == "/Labels" &&
            !is_image_file(parameters.get("Interface/File")))
          throw InputError(
            material.title + given[0],
            "There is no image to take them from. Set Interface/File.");
        if (given[0] == "/Group" && parameters.is_default("Domain/File"))
          throw InputError(
            material.title + given[0],
            "There is no mesh to take it from. Set Domain/File.");
        region_of(material.title, problem).level_set =
          read(material.title + "/Region");
      }
  }

  std::vector<std::vector<LabelRange>> read_labels(const Parameters &parameters)
  {
    std::vector<std::vector<LabelRange>> classes;
    for (const std::string &section : materials_with(parameters, "/Labels"))
      parameters.parse(
        section + "/Labels",
        [&, &ranges = classes.emplace_back()](const std::string &text) {
          for (const std::string &entry :
               split(text, text.find(';') == std::string::npos ? ',' : ';'))
            {
              const std::size_t dots  = entry.find("..");
              const double      first = evaluate_number(entry.substr(0, dots),
                                                   parameters.definitions());
              const double      last  = dots == std::string::npos ?
                                          first :
                                          evaluate_number(entry.substr(dots + 2),
                                                    parameters.definitions());
              // A range with a dash would be read as a difference.
              const std::size_t dash = entry.find('-', 1);
              if (last < first || (dash != std::string::npos &&
                                   entry.find_first_not_of("0123456789- ") ==
                                     std::string::npos))
                throw InputError("",
                                 quote(entry) +
                                   " is not a range. Write it like 90..255, "
                                   "with the lower end first.");
              ranges.push_back({first, last});
            }
        });
    return classes;
  }

  ImageOptions read_image_options(const Parameters          &parameters,
                                  const std::array<bool, 3> &periodic)
  {
    ImageOptions options;
    if (!parameters.is_default("Interface/Threshold"))
      options.threshold = parameters.number("Interface/Threshold");
    options.voxel_size = parameters.per_direction("Interface/Voxel size");
    options.periodic   = periodic;
    return options;
  }

  template <int dim>
  GeometryFiles<dim> read_region_files(Parameters                &parameters,
                                       const std::array<bool, 3> &periodic,
                                       Problem<dim>              &problem)
  {
    GeometryFiles<dim> files;
    const auto         take_image = [&](const auto &image) {
      take_remarks(image, files);
      files.smallest_feature = files.sample_spacing = image.smallest_voxel;
    };

    const std::string path = parameters.get("Interface/File");
    if (!is_surface_file(path))
      parameters.warn_if_set("Interface/Scale",
                             "the interface is not a surface");
    if (!is_image_file(path))
      {
        for (const char *key : {"Interface/Threshold", "Interface/Voxel size"})
          parameters.warn_if_set(key, "the interface is not an image");
        if (!path.empty())
          problem.level_set = read_surface_file(parameters, "Interface", files);
      }
    else if (const auto classes = read_labels(parameters); !classes.empty())
      {
        parameters.warn_if_set("Interface/Threshold",
                               "the materials have Labels");
        const LabelledImage<dim> image = read_labelled_image<dim>(
          path, classes, read_image_options(parameters, periodic));
        take_image(image);
        read_label_regions(parameters, image, problem);
      }
    else
      {
        const ImageInterface<dim> image =
          read_image<dim>(path, read_image_options(parameters, periodic));
        take_image(image);
        problem.level_set = image.level_set;
      }

    for (const NamedSection &material : parameters.sections("Material"))
      if (parameters.is_default(material.title + "/File"))
        parameters.warn_if_set(material.title + "/Scale",
                               "the material has no File");
      else
        region_of(material.title, problem).level_set =
          read_surface_file(parameters, material.title, files);
    return files;
  }

  template <int dim>
  void read_region_groups(const Parameters &parameters,
                          const GmshDomain &mesh,
                          Problem<dim>     &problem)
  {
    std::vector<std::string> known;
    for (const auto &group : mesh.cell_groups)
      known.push_back(group.first);
    for (const std::string &section : materials_with(parameters, "/Group"))
      parameters.parse(section + "/Group", [&](const std::string &text) {
        for (const std::string &name : mesh.cell_groups.count(text) > 0 ?
                                         std::vector{text} :
                                         parse_names(text))
          {
            const auto group = mesh.cell_groups.find(spelled_as(name, known));
            if (group == mesh.cell_groups.end())
              throw InputError("",
                               "The mesh has no physical group of cells " +
                                 quote(name) + ". " +
                                 (known.empty() ? "Define some in Gmsh." :
                                                  suggest(name, known)));
            region_of(section, problem)
              .cells.insert(group->second.begin(), group->second.end());
          }
      });
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void read_region_formulas(const Parameters &, Problem<dim> &);      \
  template GeometryFiles<dim> read_region_files(                               \
    Parameters &, const std::array<bool, 3> &, Problem<dim> &);                \
  template void read_region_groups(                                            \
    const Parameters &, const GmshDomain &, Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
