#include <interflux/geometry/shapes.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/geometry_file.h>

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
            "Instead of `Level set`: an image (.tif, .png, .npy, .raw, or a "
            "folder of slices) or a part (.step, .stp, .iges, .igs, .brep, "
            ".stl, .obj). If a material has `Labels`, this is their image, "
            "and nothing is inside.");
    declare("Threshold",
            "",
            patterns::number(),
            "For an image: what is brighter is inside. Empty means Otsu's "
            "threshold.");
    ValuePattern voxel_size = patterns::lengths();
    voxel_size.in_words     = "file | " + voxel_size.in_words;
    voxel_size.choices      = {"file"};
    declare("Voxel size",
            "",
            voxel_size,
            "For an image: the length of a voxel's edges. `file` takes the "
            "lengths that the image records, in metres. Empty takes its "
            "proportions, with 1 along x.");
    declare(
      "Channel",
      "",
      patterns::count(1, 65535),
      "For an image with several channels: the one to read, counted from 1.");
    declare("Raw size",
            "",
            {ValuePattern::counts, "whole numbers, one per direction", 1, 1e9},
            "For a .raw file: the voxels along x, y and z. x runs fastest in "
            "the file.");
    declare(
      "Raw type",
      "uint8",
      patterns::text(
        "`uint8` to `uint64`, `int8` to `int64`, or `float16` to `float64`"),
      "For a .raw file: the type of its samples. Add `big-endian` if the "
      "highest byte comes first, as in `uint16 big-endian`.");
    declare_part_options(declare);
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
            "A part from CAD (.step, .stp, .iges, .igs, .brep) or a closed "
            "surface (.stl, .obj) round the material.");
    declare_part_options(declare);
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
    if (parameters.get("Interface/Voxel size") == "file")
      options.voxel_size_from_file = true;
    else if (!parameters.is_default("Interface/Voxel size"))
      options.voxel_size = parameters.per_direction("Interface/Voxel size");
    if (!parameters.is_default("Interface/Channel"))
      options.channel = parameters.count("Interface/Channel");
    options.raw_size = parse_numbers(parameters.get("Interface/Raw size"),
                                     parameters.definitions());
    options.raw_type = parameters.get("Interface/Raw type");
    options.periodic = periodic;
    return options;
  }

  template <int dim>
  GeometryFiles<dim> read_region_files(Parameters                &parameters,
                                       const std::array<bool, 3> &periodic,
                                       PartFiles                 &parts,
                                       Problem<dim>              &problem)
  {
    GeometryFiles<dim> files;
    const auto         take_image = [&](const auto &image) {
      files = {
        dealii::BoundingBox<dim>({image.lower_corner, image.upper_corner}),
        image.smallest_voxel,
        image.notes,
        image.warnings};
    };

    const std::string path = parameters.get("Interface/File");
    for (const char *key : {"Interface/Scale", "Interface/Solids"})
      if (!PartFile::has_known_format(path))
        parameters.warn_if_set(key, "the interface is not a surface");
    if (lower_case_extension(path) != ".raw")
      for (const char *key : {"Interface/Raw size", "Interface/Raw type"})
        parameters.warn_if_set(key, "Interface/File is not a .raw file");
    if (!is_image_file(path))
      {
        // A Voxel size of 1 stands in files that list every key.
        for (const char *key : {"Interface/Threshold",
                                "Interface/Voxel size",
                                "Interface/Channel"})
          if (key != std::string("Interface/Voxel size") ||
              parameters.get(key) != "1")
            parameters.warn_if_set(key, "the interface is not an image");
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
      for (const char *key : {"/Scale", "/Solids"})
        if (parameters.is_default(material.title + "/File"))
          parameters.warn_if_set(material.title + key,
                                 "the material has no File");
    for (const std::string &section : sections_with_parts(parameters))
      if (FunctionPointer<3> region = parts.region(section); region)
        if constexpr (dim == 3)
          (section == "Interface" ? problem.level_set :
                                    region_of(section, problem).level_set) =
            std::move(region);
    // An image's extent holds for the parts too.
    if constexpr (dim == 3)
      if (!files.extent)
        files.extent = parts.extent();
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
                                 (known.empty() ? (mesh.advice.empty() ?
                                                     "Define some in Gmsh." :
                                                     mesh.advice) :
                                                  suggest(name, known)));
            region_of(section, problem)
              .cells.insert(group->second.begin(), group->second.end());
          }
      });
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void read_region_formulas(const Parameters &, Problem<dim> &);      \
  template GeometryFiles<dim> read_region_files(                               \
    Parameters &, const std::array<bool, 3> &, PartFiles &, Problem<dim> &);   \
  template void read_region_groups(                                            \
    const Parameters &, const GmshDomain &, Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
