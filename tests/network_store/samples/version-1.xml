<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="network" substanceUnits="mole" timeUnits="second" volumeUnits="litre" extentUnits="mole">
    <annotation>
      <kinscout:network xmlns:kinscout="urn:kinscout:network" description="{&quot;format_version&quot;: 1, &quot;temperature&quot;: 350.0, &quot;corrections&quot;: [&quot;standard state&quot;], &quot;notes&quot;: []}"/>
    </annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="order_2_constant">
        <listOfUnits>
          <unit kind="mole" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="litre" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_1_constant">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="order_0_constant">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="0" multiplier="1"/>
          <unit kind="litre" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="vessel" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="_2_butene" name="2-butene" compartment="vessel" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="H_plus" name="H+" compartment="vessel" initialConcentration="0.001" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
      <species id="cation__sec" name="cation, sec" compartment="vessel" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kf_protonation" value="8101.4064198074" units="order_2_constant" constant="true"/>
      <parameter id="kr_protonation" value="110.426672802865" units="order_1_constant" constant="true"/>
      <parameter id="kf_feed" value="0.0001" units="order_0_constant" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="protonation" name="protonation" reversible="true">
        <listOfReactants>
          <speciesReference species="_2_butene" stoichiometry="1" constant="true"/>
          <speciesReference species="H_plus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="cation__sec" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> vessel </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kf_protonation </ci>
                  <ci> _2_butene </ci>
                  <ci> H_plus </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> kr_protonation </ci>
                  <ci> cation__sec </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="feed" name="feed" reversible="false">
        <listOfProducts>
          <speciesReference species="_2_butene" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> vessel </ci>
              <ci> kf_feed </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
