// STEP, IGES and BREP files, which OpenCASCADE writes here. Its own integration
// over the exact faces gives the references.

#include <interflux/geometry/shapes.h>
#include <interflux/interface_problem.h>
#include <interflux/internal/geometry/solids/measures.h>

#include "../geometry/geometry_file_test.h"
#include "../geometry/measured_part.h"

#include <BRepAlgoAPI_Cut.hxx>
#include <BRepBuilderAPI_MakePolygon.hxx>
#include <BRepBuilderAPI_NurbsConvert.hxx>
#include <BRepFilletAPI_MakeFillet.hxx>
#include <BRepGProp.hxx>
#include <BRepOffsetAPI_ThruSections.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <BRepPrimAPI_MakeCone.hxx>
#include <BRepPrimAPI_MakeCylinder.hxx>
#include <BRepPrimAPI_MakeSphere.hxx>
#include <BRepPrimAPI_MakeTorus.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <GProp_GProps.hxx>
#include <IGESControl_Writer.hxx>
#include <Interface_Static.hxx>
#include <STEPCAFControl_Writer.hxx>
#include <STEPControl_Writer.hxx>
#include <StepData_StepModel.hxx>
#include <TDataStd_Name.hxx>
#include <TDocStd_Document.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <XCAFDoc_DocumentTool.hxx>
#include <XCAFDoc_ShapeTool.hxx>

namespace Interflux::tests
{
  namespace
  {
    using dealii::Point;
    using dealii::Tensor;

    const gp_Ax2 slanted({0.1, 0.2, 0.3}, {1, 2, 3});

    TopoDS_Shape rounded_block()
    {
      const TopoDS_Shape       block = BRepPrimAPI_MakeBox(slanted, 30, 20, 10);
      BRepFilletAPI_MakeFillet fillets(block);
      for (TopExp_Explorer edge(block, TopAbs_EDGE); edge.More(); edge.Next())
        fillets.Add(3, TopoDS::Edge(edge.Current()));
      return fillets.Shape();
    }

    /// Its sides are splines through three quadrilaterals.
    TopoDS_Shape loft()
    {
      BRepOffsetAPI_ThruSections sections(true);
      for (const auto &[z, a, b] :
           {std::array{0., 10., 0.}, {8., 6., 2.}, {20., 9., 5.}})
        sections.AddWire(BRepBuilderAPI_MakePolygon(
                           {a, b, z}, {-b, a, z}, {-a, -b, z}, {b, -a, z}, true)
                           .Wire());
      return sections.Shape();
    }

    TopoDS_Shape tube(const double inner, const double outer)
    {
      return BRepAlgoAPI_Cut(
        BRepPrimAPI_MakeCylinder(slanted, outer, 6).Shape(),
        BRepPrimAPI_MakeCylinder(slanted, inner, 6).Shape());
    }

    class Cad : public GeometryFileTest
    {
    protected:
      /// Write a @p shape in the format that the @p name tells, and return the
      /// path.
      std::string save(const TopoDS_Shape &shape,
                       const std::string  &name,
                       const char         *unit = "MM") const
      {
        const std::string file = path(name);
        if (name.find(".brep") != std::string::npos)
          BRepTools::Write(shape, file.c_str());
        else if (name.find(".igs") != std::string::npos)
          {
            IGESControl_Writer writer(unit);
            writer.AddShape(shape);
            writer.Write(file.c_str());
          }
        else
          {
            STEPControl_Writer writer;
            Interface_Static::SetCVal("write.step.unit", unit);
            // OpenCASCADE 7.8 names the unit, but scales only by this.
            const std::map<std::string, double> millimetres = {
              {"MM", 1}, {"INCH", 25.4}, {"M", 1000}};
            writer.Model(true)->SetWriteLengthUnit(millimetres.at(unit));
            writer.Transfer(shape, STEPControl_AsIs);
            writer.Write(file.c_str());
            Interface_Static::SetCVal("write.step.unit", "MM");
          }
        return file;
      }

      FunctionPointer<3> region_of(const TopoDS_Shape &shape) const
      {
        return PartFile(save(shape, "a.step")).region();
      }

      static Summary solve(const Problem<3>  &problem,
                           const double       reach,
                           const unsigned int cells,
                           const unsigned int degree)
      {
        dealii::Triangulation<3> grid;
        dealii::GridGenerator::subdivided_hyper_cube(
          grid, cells, -reach, reach);
        Settings settings;
        settings.degree = degree;
        return InterfaceProblem<3>(grid, settings).solve(problem);
      }
    };
  } // namespace

  TEST_F(Cad, MeasuresEveryKindOfFace)
  {
    const std::map<std::string, TopoDS_Shape> shapes = {
      {"sphere", BRepPrimAPI_MakeSphere(slanted, 7).Shape()},
      {"cone", BRepPrimAPI_MakeCone(slanted, 5, 0, 12).Shape()},
      {"torus", BRepPrimAPI_MakeTorus(slanted, 10, 3).Shape()},
      {"tube", tube(4, 4.2)},
      {"fillets", rounded_block()},
      {"loft", loft()},
      {"spline",
       BRepBuilderAPI_NurbsConvert(
         BRepPrimAPI_MakeCylinder(slanted, 3, 10).Shape())
         .Shape()}};
    for (const auto &[name, shape] : shapes)
      for (const auto &[extension, cells] :
           {std::pair(".step", 7U), {".igs", 4U}, {".brep", 12U}})
        {
          GProp_GProps volume, area;
          BRepGProp::VolumeProperties(shape, volume, 1e-9);
          BRepGProp::SurfaceProperties(shape, area, 1e-9);
          const PartFile     file(save(shape, name + extension));
          const MeasuredPart part(file.region(), cells);
          EXPECT_NEAR(part.volume / volume.Mass(), 1, 1e-4)
            << name << extension;
          EXPECT_NEAR(part.area / area.Mass(), 1, 1e-4) << name << extension;
          EXPECT_TRUE(file.warnings().empty()) << name << extension;
        }
  }

  TEST_F(Cad, KeepsTheFilesNumbersAndKnowsTheirUnit)
  {
    const TopoDS_Shape inch = BRepPrimAPI_MakeBox(25.4, 25.4, 25.4);
    for (const auto &[name, unit, called, metres] :
         {std::tuple("a.step", "INCH", "inches", 0.0254),
          {"b.STP", "M", "metres", 1.},
          {"c.igs", "IN", "inches", 0.0254}})
      {
        const PartFile file(save(inch, name, unit));
        EXPECT_EQ(file.unit(), called);
        EXPECT_DOUBLE_EQ(file.metres(), metres);
        EXPECT_NEAR(MeasuredPart(file.region({}, file.metres()), 2).volume /
                      std::pow(0.0254, 3),
                    1,
                    1e-11)
          << name;
      }
    expect_refusal([&] { PartFile(save(inch, "a.brep")).metres(); },
                   "Interface/Scale",
                   "records no unit");
  }

  TEST_F(Cad, PlacesAndNamesThePartsOfAnAssembly)
  {
    const Handle(TDocStd_Document) document = new TDocStd_Document("XCAF");
    const auto      tool = XCAFDoc_DocumentTool::ShapeTool(document->Main());
    const TDF_Label assembly = tool->NewShape(),
                    plate =
                      tool->AddShape(BRepPrimAPI_MakeBox(10, 10, 1).Shape()),
                    peg = tool->AddShape(BRepPrimAPI_MakeBox(1, 1, 3).Shape());
    for (const auto &[label, name] :
         {std::pair(assembly, "Board"), {plate, "Base plate"}, {peg, "Peg"}})
      TDataStd_Name::Set(label, name);
    for (const auto &[part, x, z] :
         {std::tuple(plate, 0., 0.), {peg, 2., 1.}, {peg, 6., 1.}})
      {
        gp_Trsf place;
        place.SetTranslation(gp_Vec(x, 0, z));
        tool->AddComponent(assembly, part, place);
      }
    tool->UpdateAssemblies();
    STEPCAFControl_Writer writer;
    writer.Perform(document, path("a.step").c_str());

    const PartFile file(path("a.step"), "Material pegs");
    EXPECT_NEAR(MeasuredPart(file.region({"peg"}), 3).volume, 6, 1e-11);
    EXPECT_NEAR(
      MeasuredPart(file.region({"Base plate", "3"}), 3).area, 240 + 12, 1e-10);
    EXPECT_NEAR(MeasuredPart(file.region({"Board"}), 3).volume, 106, 1e-10);
    EXPECT_TRUE(mentions(file.listing(),
                         "Solid 3 'Peg': volume 3, centre (6.5, 0.5, 2.5)"));
    EXPECT_TRUE(
      mentions(file.listing(), "Face 18: plane, area 1, centre (6.5, 0.5, 4)"));
    expect_refusal(
      [&] { file.region({"Pegg"}); }, "Material pegs/Solids", "'Peg'");
  }

  TEST_F(Cad, GivesTheFluxOnASphereAsAFormulaDoes)
  {
    // In a uniform field the sphere has the gradient 3 / (k + 2), and a
    // dipole's field round it.
    const Point<3> center(0.01, 0.02, 0.03);
    const auto     field = [center](const double uniform, const double dipole) {
      return std::make_shared<dealii::ScalarFunctionFromFunctionObject<3>>(
        [=](const Point<3> &point) {
          return (point[0] - center[0]) *
                 (uniform +
                  (dipole == 0 ?
                         0 :
                         dipole * std::pow(0.6 / point.distance(center), 3)));
        });
    };
    Problem<3> problem;
    problem.inside      = {constant<3>(4), {}, {}, field(0.5, 0), {}};
    problem.outside     = {constant<3>(1), {}, {}, field(1, -0.5), {}};
    problem.boundary[0] = {
      BoundaryCondition<3>::value,
      [far = field(1, -0.5)](const Point<3> &point, const auto &, Side) {
        return far->value(point);
      }};

    const FunctionPointer<3> part = region_of(
      BRepPrimAPI_MakeSphere(gp_Pnt(center[0], center[1], center[2]), 0.6)
        .Shape());
    for (const unsigned int cells : {12U, 24U})
      {
        problem.level_set    = Shapes::ball(center, 0.6);
        const Errors formula = solve(problem, 1, cells, 2).errors.value();
        problem.level_set    = part;
        const Errors file    = solve(problem, 1, cells, 2).errors.value();
        EXPECT_NEAR(*file.flux_outside / *formula.flux_outside, 1, 0.2)
          << cells;
        EXPECT_NEAR(*file.flux_inside / *formula.flux_inside, 1, 0.2) << cells;
      }
  }

  TEST_F(Cad, JoinsACoreToItsSleeveAtEveryDegree)
  {
    // The core's power leaves through the sleeve's outer face alone, so u
    // depends only on the radius.
    const Point<3>     start(0.1, 0.2, 0.3);
    const Tensor<1, 3> axis = Point<3>(1, 2, 3) / std::sqrt(14.);
    const double       pi = std::acos(-1.), power = 5,
                 per_length = power / (2 * pi * 6);

    Problem<3> problem;
    problem.outside.conductivity = constant<3>(0);
    problem.regions              = {
                   {"sleeve", region_of(tube(2, 4)), {constant<3>(0.5), {}, {}, {}, {}}},
                   {"core", {}, {constant<3>(3), {}, {}, {}, {}}}};
    problem.regions[1].material.power = constant<3>(power);
    problem.surfaces                  = {{"mantle", {}, {"1"}, "sleeve"}};
    problem.skins["mantle"]           = {BoundaryCondition<3>::value};

    // As splines, the core's faces get other facets than the sleeve's.
    const TopoDS_Shape core = BRepBuilderAPI_NurbsConvert(
      BRepPrimAPI_MakeCylinder(slanted, 2, 6).Shape());
    for (const FunctionPointer<3> &region :
         {region_of(core), Shapes::cylinder<3>(start, start + 6 * axis, 2)})
      for (const auto &[degree, cells, bound] : {std::tuple(1U, 20U, 2e-2),
                                                 {2U, 10U, 1e-3},
                                                 {3U, 6U, 3e-4},
                                                 {4U, 4U, 1e-3}})
        {
          problem.regions[1].level_set = region;
          const Summary summary        = solve(problem, 8, cells, degree);
          const double  mean = per_length * (std::log(2.) / 0.5 + 1 / (4 * 3.));
          EXPECT_NEAR(*summary.materials[1].mean_u / mean, 1, bound) << degree;
          EXPECT_NEAR(summary.surfaces[0].flux, power, 1e-6) << degree;
          EXPECT_NEAR(summary.surfaces[0].measure / (2 * pi * 4 * 6), 1, 5e-6)
            << degree;
          ASSERT_EQ(summary.interfaces.back().outside, "sleeve");
          EXPECT_NEAR(
            summary.interfaces.back().measure / (2 * pi * 2 * 6), 1, 3e-5)
            << degree;
        }
  }

  TEST_F(Cad, RefusesWhatIsNoSolid)
  {
    TopoDS_Shell       open;
    const BRep_Builder builder;
    builder.MakeShell(open);
    TopExp_Explorer face(BRepPrimAPI_MakeBox(1, 1, 1).Shape(), TopAbs_FACE);
    for (face.Next(); face.More(); face.Next())
      builder.Add(open, face.Current());

    const auto expect_refused = [](const std::string &file,
                                   const std::string &phrase) {
      ::testing::internal::CaptureStdout();
      expect_refusal(
        [&] { PartFile(file).region(); }, "Interface/File", phrase);
      EXPECT_EQ(::testing::internal::GetCapturedStdout(), "");
    };
    for (const std::string extension : {".step", ".igs", ".brep"})
      {
        expect_refused(save(open, "open" + extension), "open shell");
        const std::string whole =
          contents(save(tube(1, 2), "whole" + extension));
        expect_refused(
          write("half" + extension, whole.substr(0, whole.size() / 2)),
          "half" + extension);
        expect_refused(write("page" + extension, "<html>Not found</html>\n"),
                       "is not a");
      }
    std::filesystem::resize_file(write("huge.step", "ISO-10303-21;"),
                                 600000000);
    expect_refused(path("huge.step"), "the limit is");
  }

  TEST_F(Cad, TakesAnOpenSurfaceOfAVoidAsASheet)
  {
    // The body round a sheet has twice its area.
    const TopoDS_Shape half =
      BRepPrimAPI_MakeSphere(slanted, 7, 0, M_PI / 2).Face();
    for (const std::string extension : {".step", ".igs", ".brep"})
      {
        const PartFile file(
          save(half, "half" + extension), "Material dome", true);
        const FunctionPointer<3> region = file.region();
        double                   area   = 0;
        for (const auto &face : internal::face_measures(
               dynamic_cast<const internal::Solid &>(*region).model))
          area += face.size;
        EXPECT_NEAR(area / (4 * M_PI * 49), 1, 7e-4) << extension;
      }
    EXPECT_EQ(PartFile(path("half.step"), "Material dome", true).metres(),
              1e-3);
  }

  TEST_F(Cad, SurvivesRandomDamage)
  {
    const auto read = [](const std::string &file) {
      EXPECT_TRUE(std::isfinite(PartFile(file).region()->value({})));
    };
    const TopoDS_Shape shape = BRepPrimAPI_MakeCylinder(1, 2);
    for (const std::string extension : {".step", ".igs", ".brep"})
      {
        const std::string sound = contents(save(shape, "sound" + extension));
        ::testing::internal::CaptureStdout();
        expect_survival(read, "a" + extension, sound);
        EXPECT_EQ(::testing::internal::GetCapturedStdout(), "");
      }
  }
} // namespace Interflux::tests
